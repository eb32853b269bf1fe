# Prometheus rules. docs/guides/runbook.md says what to do about each alert.
# A shadow deployment shows the same series, hence `namespace` in every grouping.
groups:
  - name: foresite
    rules:
      # Only its owner shows a region, so this looks for those that are configured, were owned a while ago, or have
      # raised this alert. The last keeps it going when every process is gone. It ends when the region has an owner,
      # or when the service runs without the region.
      - alert: ForesiteRegionUnowned
        expr: >-
          (
            group by (namespace, service, region) (foresite_region_configured)
            or (
              group by (namespace, service, region) (
                last_over_time(foresite_region_epoch[1h]) or last_over_time(ALERTS{alertname="ForesiteRegionUnowned"}[1h])
              )
              unless on (namespace, service) foresite_region_configured
            )
          )
          unless on (namespace, service, region) foresite_region_epoch
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "No {{ $labels.service }} has region {{ $labels.region }}."
      # This needs no memory, so it also holds after Prometheus has lost its own.
      - alert: ForesiteDown
        expr: absent(foresite_region_epoch)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No process of Foresite owns any region.
      - alert: ForesiteStalled
        expr: max by (namespace, service, region, partition) (foresite_stalled_seconds) > 180
        labels: {severity: critical}
        annotations:
          summary: "The {{ $labels.service }} makes no progress on partition {{ $labels.partition }} {{ $labels.region }}. `foresite status` says why."
      - alert: ForesiteLagging
        expr: >-
          max by (namespace, service, region) (foresite_lag_events) > 10000
          and max by (namespace, service, region) (deriv(foresite_lag_events[5m])) >= 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.service }} of {{ $labels.region }} is {{ $value }} events behind, and not catching up."
      - alert: ForesiteForecastStale
        expr: min by (namespace, region) (foresite_forecast_age_seconds) > 3 * 3600
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Region {{ $labels.region }} has had no forecast for three hours."
      - alert: ForesiteForecastPoor
        expr: >-
          sum by (namespace, region) (rate(foresite_forecast_squared_error_total{level="title",horizon="3600",predictor="forecast"}[1d]))
          > 1.1 * sum by (namespace, region) (rate(foresite_forecast_squared_error_total{level="title",horizon="3600",predictor="yesterday"}[1d]))
        for: 6h
        labels: {severity: info}
        annotations:
          summary: "Yesterday's counts predict {{ $labels.region }} better than the forecast does."
      - alert: ForesiteEventsLost
        expr: max by (namespace, region) (increase(foresite_lost_offsets_total[1h])) > 0
        labels: {severity: critical}
        annotations:
          summary: "Retention removed events of {{ $labels.region }} before they were read."
      - alert: ForesiteLogDamaged
        expr: >-
          max by (namespace, partition) (increase(foresite_restarts_total{cause="log_truncated"}[1h])) > 0
          or max by (namespace, partition) (increase(foresite_unreadable_batches_total[1h])) > 0
        labels: {severity: critical}
        annotations:
          summary: "Partition {{ $labels.partition }} of the events has lost its tail, or has a batch that cannot be read."
      - alert: ForesiteNATSRolledBack
        expr: max by (namespace) (increase(foresite_restarts_total{cause="nats_rollback"}[1h])) > 0
        labels: {severity: warning}
        annotations:
          summary: NATS has lost messages that it had acknowledged. They were sent again.
      - alert: ForesiteWeakStore
        expr: max by (namespace) (foresite_weak_stores) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} topics or streams could lose acknowledged messages with one server."
      - alert: ForesiteForecastsSkipped
        expr: >-
          max by (namespace, region) (increase(foresite_forecasts_skipped_total[30m])) > 0
          or max by (namespace, region) (increase(foresite_demand_snapshots_skipped_total[30m])) > 0
        for: 35m
        labels: {severity: warning}
        annotations:
          summary: "Kafka does not take the snapshots of {{ $labels.region }}."
      - alert: ForesiteReportsDropped
        expr: sum by (namespace, instance) (increase(foresite_node_dropped_reports_total[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "Node {{ $labels.instance }} drops reports."
      - alert: ForesiteEventsRejected
        expr: >-
          sum by (namespace, region) (rate(foresite_events_total{service="forecaster", outcome="rejected"}[10m]))
          > 0.01 * sum by (namespace, region) (rate(foresite_events_total{service="forecaster"}[10m]))
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Over 1% of the events of {{ $labels.region }} cannot be used."
      - alert: ForesiteIngestRefusing
        expr: >-
          sum by (namespace) (rate(foresite_ingest_requests_total{code=~"429|503"}[5m]))
          > 0.01 * sum by (namespace) (rate(foresite_ingest_requests_total[5m]))
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Ingest tells over 1% of senders to come back later.
      - alert: ForesiteCheckpointsFailing
        expr: max by (namespace, service, region) (increase(foresite_checkpoint_failures_total[15m])) > 0
        for: 20m
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.service }} cannot store checkpoints of {{ $labels.region }}."
      - alert: ForesiteHitRatioFell
        expr: >-
          sum by (namespace, region) (rate(foresite_hits_total[1h]))
          / sum by (namespace, region) (rate(foresite_requests_total[1h]))
          < 0.7 * sum by (namespace, region) (rate(foresite_hits_total[1h] offset 1d))
          / sum by (namespace, region) (rate(foresite_requests_total[1h] offset 1d))
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "The hit ratio of {{ $labels.region }} is under 70% of yesterday's at this hour."
      - alert: ForesiteLinkSaturated
        expr: max by (namespace, region, link) (foresite_link_load_ratio) > 0.9
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Link {{ $labels.link }} of {{ $labels.region }} is over 90% full."
      - alert: ForesiteSiteClosed
        expr: max by (namespace, region, site) (foresite_site_open) == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Site {{ $labels.site }} of {{ $labels.region }} is down or draining."
      - alert: ForesiteFillsFailing
        expr: >-
          sum by (namespace, instance) (rate(foresite_node_fills_total{result="failed"}[10m]))
          > 0.05 * sum by (namespace, instance) (rate(foresite_node_fills_total[10m]))
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Over 5% of the fills of node {{ $labels.instance }} fail."
