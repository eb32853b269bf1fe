# Prometheus rules. docs/runbook.md says what to do about each alert.
# A shadow deployment shows the same series, hence `namespace` in every grouping.
groups:
  - name: foresite
    rules:
      # Only its owner shows a region. A restart of every service at once leaves no series to compare
      # with, so this looks at the last hour's.
      - alert: ForesiteRegionUnowned
        expr: >-
          group by (namespace, service, region) (last_over_time(foresite_region_epoch[1h]))
          unless group by (namespace, service, region) (foresite_region_epoch)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "No {{ $labels.service }} has region {{ $labels.region }}."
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
          sum by (namespace, region) (rate(foresite_forecast_error_total{predictor="forecast"}[1d]))
          > 1.1 * sum by (namespace, region) (rate(foresite_forecast_error_total{predictor="yesterday"}[1d]))
        for: 6h
        labels: {severity: info}
        annotations:
          summary: "Yesterday's counts predict {{ $labels.region }} better than the forecast does."
      - alert: ForesiteEventsLost
        expr: max by (namespace, region) (increase(foresite_lost_offsets_total[1h])) > 0
        labels: {severity: critical}
        annotations:
          summary: "Retention removed events of {{ $labels.region }} before they were read."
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
