groups:
  - name: fwd
    rules:
      - alert: FwdDown
        expr: up{job="fwd"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The forwarder at {{ $labels.instance }} does not answer."

      - alert: FwdRestarting
        expr: changes(process_start_time_seconds{job="fwd"}[15m]) > 2
        labels: {severity: warning}
        annotations:
          summary: "The forwarder at {{ $labels.instance }} keeps restarting; see its log."

      - alert: FwdReloadRefused
        expr: fwd_config_last_reload_refused == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} refused its configuration, and would not start with it; run fwd config check."

      # The other tables are caches, for which it is normal to be full.
      - alert: FwdTableNearlyFull
        expr: >-
          fwd_table_entries{table=~"pit|rib|registered_routes|mart|routing|on_demand_faces|connections"} / fwd_table_entries_limit > 0.9
          or fwd_table_bytes{table=~"pit|registered_routes|mart|routing"} / fwd_table_bytes_limit > 0.9
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The table {{ $labels.table }} at {{ $labels.instance }} is over 90% full; raise its limit."

      - alert: FwdDroppingAtALimit
        expr: rate(fwd_drops_total{reason=~"pit_full|face_limit|reassembly_limit|send_queue_full|receive_queue_full|control_queue_full"}[5m]) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} drops packets at a limit: {{ $labels.reason }}."

      - alert: FwdInterestsUnanswered
        expr: >-
          rate(fwd_interests_unsatisfied_total[5m]) > 10
          and rate(fwd_interests_unsatisfied_total[5m]) > rate(fwd_interests_satisfied_total[5m])
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Most Interests at {{ $labels.instance }} bring no Data; check its routes and producers."

      # An unplugged interface's multicast face is down too, and is no fault.
      - alert: FwdFaceDown
        expr: fwd_face_up{remote!~"ether://.01:.*|udp4://2(2[4-9]|3[0-9])[.].*|udp6://.ff.*"} == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "The face from {{ $labels.instance }} to {{ $labels.remote }} is down."

      - alert: FwdLinksFlapping
        expr: increase(fwd_bfd_failures_total[10m]) > 5
        labels: {severity: warning}
        annotations:
          summary: "BFD at {{ $labels.instance }} keeps finding links dead; see fwd face list."

      - alert: FwdFloodingOften
        expr: rate(fwd_self_learning_floods_total{action="begun"}[5m]) > 20
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Self-learning at {{ $labels.instance }} floods and does not learn; check that producers announce trusted prefixes."
