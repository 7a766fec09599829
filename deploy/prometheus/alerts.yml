# Each runbook_url is relative to fwd's source tree. Put the address of your copy in front of it.
groups:
  - name: fwd
    rules:
      - alert: FwdDown
        expr: up{job="fwd"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The forwarder at {{ $labels.instance }} does not answer."
          runbook_url: docs/troubleshooting.md#the-daemon-does-not-start-or-does-not-answer

      - alert: FwdRestarting
        expr: changes(process_start_time_seconds{job="fwd"}[15m]) > 2
        labels: {severity: warning}
        annotations:
          summary: "The forwarder at {{ $labels.instance }} keeps restarting; see its log."
          runbook_url: docs/troubleshooting.md#the-daemon-does-not-start-or-does-not-answer

      - alert: FwdReloadRefused
        expr: fwd_config_last_reload_refused == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} refused its configuration, and would not start with it; run fwd config check."
          runbook_url: docs/troubleshooting.md#a-reload-is-refused

      # The other tables are caches, for which it is normal to be full.
      - alert: FwdTableNearlyFull
        expr: >-
          fwd_table_entries{table=~"pit|rib|registered_routes|mart|routing|on_demand_faces|connections"} / fwd_table_entries_limit > 0.9
          or fwd_table_bytes{table=~"pit|registered_routes|mart|routing"} / fwd_table_bytes_limit > 0.9
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The table {{ $labels.table }} at {{ $labels.instance }} is over 90% full; raise its limit."
          runbook_url: docs/troubleshooting.md#a-table-is-full

      - alert: FwdDroppingAtALimit
        expr: rate(fwd_drops_total{reason=~"pit_full|face_limit|reassembly_limit|send_queue_full|receive_queue_full|control_queue_full"}[5m]) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} drops packets at a limit: {{ $labels.reason }}."
          runbook_url: docs/troubleshooting.md#a-table-is-full

      - alert: FwdInterestsUnanswered
        expr: >-
          rate(fwd_interests_unsatisfied_total[5m]) > 10
          and rate(fwd_interests_unsatisfied_total[5m]) > rate(fwd_interests_satisfied_total[5m])
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Most Interests at {{ $labels.instance }} bring no Data; check its routes and producers."
          runbook_url: docs/troubleshooting.md#a-fetch-or-a-ping-fails

      # An unplugged interface's multicast face is down too, and is no fault.
      - alert: FwdFaceDown
        expr: fwd_face_up{remote!~"ether://.01:.*|udp4://2(2[4-9]|3[0-9])[.].*|udp6://.ff.*"} == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "The face from {{ $labels.instance }} to {{ $labels.remote }} is down."
          runbook_url: docs/troubleshooting.md#a-link-is-silent-or-down

      - alert: FwdLinksFlapping
        expr: increase(fwd_bfd_failures_total[10m]) > 5
        labels: {severity: warning}
        annotations:
          summary: "BFD at {{ $labels.instance }} keeps finding links dead; see fwd face list."
          runbook_url: docs/troubleshooting.md#a-link-keeps-going-down

      - alert: FwdFloodingOften
        expr: rate(fwd_self_learning_floods_total{action="begun"}[5m]) > 20
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Self-learning at {{ $labels.instance }} floods and does not learn; check that producers announce trusted prefixes."
          runbook_url: docs/troubleshooting.md#self-learning-keeps-flooding

      - alert: FwdOwnerAtItsShare
        expr: fwd_table_owners_at_share{table=~"pit|registered_routes|mart|routing|on_demand_faces|connections"} > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "A user or host holds all that it may of the table {{ $labels.table }} at {{ $labels.instance }}."
          runbook_url: docs/troubleshooting.md#a-table-is-full

      - alert: FwdForwardingPauses
        expr: fwd_longest_pause_seconds > 0.05
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Forwarding at {{ $labels.instance }} keeps stopping for over 50 ms."
          runbook_url: docs/troubleshooting.md#forwarding-pauses

      - alert: FwdLogLinesDropped
        expr: increase(fwd_log_dropped_lines_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "Nothing reads the log of {{ $labels.instance }} fast enough."
          runbook_url: docs/troubleshooting.md#the-log-or-the-state-is-not-written

      - alert: FwdStateNotSaved
        expr: fwd_state_save_failing == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot write its state_dir, so a restart would lose hand-made routes."
          runbook_url: docs/troubleshooting.md#the-log-or-the-state-is-not-written

      - alert: FwdCertificateExpiring
        expr: fwd_trust_certificates{state="expiring"} > 0
        labels: {severity: warning}
        annotations:
          summary: "The certificate of {{ $labels.identity }} at {{ $labels.instance }} expires soon; fwd status says how to renew it."
          runbook_url: docs/troubleshooting.md#a-certificate-has-expired

      - alert: FwdCertificateUnusable
        expr: fwd_trust_certificates{state!~"valid|expiring"} > 0
        labels: {severity: critical}
        annotations:
          summary: "The certificate of {{ $labels.identity }} at {{ $labels.instance }} is {{ $labels.state }}."
          runbook_url: docs/troubleshooting.md#a-certificate-has-expired

      - alert: FwdNeighborRefused
        expr: increase(fwd_routing_sessions_total{result="refused"}[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps refusing a router; see fwd route neighbors."
          runbook_url: docs/troubleshooting.md#routers-refuse-each-other

      - alert: FwdDuplicateRouterName
        expr: fwd_routing_duplicate_names > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} sees two routers with one name; fwd status says which."
          runbook_url: docs/troubleshooting.md#routers-refuse-each-other

      - alert: FwdRoutesUnstable
        expr: rate(fwd_routing_route_changes_total[5m]) > 10
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The routes at {{ $labels.instance }} do not settle."
          runbook_url: docs/troubleshooting.md#a-link-keeps-going-down

      - alert: FwdMulticastRepairsFail
        expr: >-
          rate(fwd_gram_repairs_total{outcome="unavailable"}[5m]) > 0.1
          or rate(fwd_icm_repairs_total{outcome="unavailable"}[5m]) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Receivers below {{ $labels.instance }} ask for lost objects that nobody has any more."
          runbook_url: docs/troubleshooting.md#a-multicast-stream-has-gaps
