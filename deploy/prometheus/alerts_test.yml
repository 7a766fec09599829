# promtool test rules deploy/prometheus/alerts_test.yml
rule_files: [alerts.yml]
tests:
  - name: every alert fires on a forwarder in trouble, and only for what is wrong
    interval: 1m
    input_series:
      - {series: 'up{job="fwd"}', values: 0x20}
      - {series: 'process_start_time_seconds{job="fwd"}', values: 0+60x20}
      - {series: fwd_config_last_reload_refused, values: 1x20}
      - {series: 'fwd_table_entries{table="pit"}', values: 95x20}
      - {series: 'fwd_table_entries_limit{table="pit"}', values: 100x20}
      - {series: 'fwd_table_entries{table="cs"}', values: 100x20}
      - {series: 'fwd_table_entries_limit{table="cs"}', values: 100x20}
      - {series: 'fwd_drops_total{reason="pit_full"}', values: 0+600x20}
      - {series: 'fwd_drops_total{reason="loop"}', values: 0+600x20}
      - {series: fwd_interests_unsatisfied_total, values: 0+6000x20}
      - {series: fwd_interests_satisfied_total, values: 0+60x20}
      - {series: 'fwd_face_up{remote="udp4://192.0.2.1:6363"}', values: 0x20}
      - {series: 'fwd_face_up{remote="udp4://224.0.23.170:56363"}', values: 0x20}
      - {series: 'fwd_face_up{remote="ether://[01:00:5e:00:17:aa]"}', values: 0x20}
      - {series: fwd_bfd_failures_total, values: 0+1x20}
      - {series: 'fwd_self_learning_floods_total{action="begun"}', values: 0+6000x20}
      - {series: 'fwd_table_owners_at_share{table="pit"}', values: 1x20}
      - {series: 'fwd_longest_pause_seconds', values: 0.2x20}
      - {series: 'fwd_log_dropped_lines_total', values: 0+5x20}
      - {series: 'fwd_state_save_failing', values: 1x20}
      - {series: 'fwd_trust_certificates{state="expiring"}', values: 1x20}
      - {series: 'fwd_trust_certificates{state="expired"}', values: 1x20}
      - {series: 'fwd_routing_sessions_total{result="refused"}', values: 0+5x20}
      - {series: 'fwd_routing_duplicate_names', values: 1x20}
      - {series: 'fwd_routing_route_changes_total', values: 0+6000x20}
      - {series: 'fwd_icm_repairs_total{outcome="unavailable"}', values: 0+60x20}
      - {series: 'fwd_trust_certificates{state="valid"}', values: 1x20}
      - {series: 'fwd_table_owners_at_share{table="cs"}', values: 1x20}
      - {series: 'fwd_routing_sessions_total{result="established"}', values: 0+5x20}
      - {series: 'fwd_gram_repairs_total{outcome="cached"}', values: 0+60x20}
    promql_expr_test:
      - eval_time: 20m
        expr: count by (alertname) (ALERTS{alertstate="firing"})
        exp_samples:
          - {labels: '{alertname="FwdDown"}', value: 1}
          - {labels: '{alertname="FwdRestarting"}', value: 1}
          - {labels: '{alertname="FwdReloadRefused"}', value: 1}
          - {labels: '{alertname="FwdTableNearlyFull"}', value: 1}
          - {labels: '{alertname="FwdDroppingAtALimit"}', value: 1}
          - {labels: '{alertname="FwdInterestsUnanswered"}', value: 1}
          - {labels: '{alertname="FwdFaceDown"}', value: 1}
          - {labels: '{alertname="FwdLinksFlapping"}', value: 1}
          - {labels: '{alertname="FwdFloodingOften"}', value: 1}
          - {labels: '{alertname="FwdOwnerAtItsShare"}', value: 1}
          - {labels: '{alertname="FwdForwardingPauses"}', value: 1}
          - {labels: '{alertname="FwdLogLinesDropped"}', value: 1}
          - {labels: '{alertname="FwdStateNotSaved"}', value: 1}
          - {labels: '{alertname="FwdCertificateExpiring"}', value: 1}
          - {labels: '{alertname="FwdCertificateUnusable"}', value: 1}
          - {labels: '{alertname="FwdNeighborRefused"}', value: 1}
          - {labels: '{alertname="FwdDuplicateRouterName"}', value: 1}
          - {labels: '{alertname="FwdRoutesUnstable"}', value: 1}
          - {labels: '{alertname="FwdMulticastRepairsFail"}', value: 1}
