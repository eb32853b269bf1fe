# Each case has a series that must raise the alert, `bad`, beside one that must not.
rule_files: [alerts.yaml]
tests:
  - name: ForesiteRegionUnowned
    interval: 1m
    input_series:
      - series: 'foresite_region_epoch{service="placer",region="bad",instance="a"}'
        values: 0x5 stale
      - series: 'foresite_region_epoch{service="placer",region="moved",instance="a"}'
        values: 0x5 stale
      - series: 'foresite_region_epoch{service="placer",region="moved",instance="b"}'
        values: _x6 0x10
    alert_rule_test:
      - alertname: ForesiteRegionUnowned
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, service: placer, region: bad}
            exp_annotations:
              summary: No placer has region bad.
  - name: A total outage goes on alerting
    interval: 1m
    input_series:
      - series: 'foresite_region_epoch{service="placer",region="bad"}'
        values: 0x5 stale
      - series: 'foresite_region_configured{service="placer",region="bad"}'
        values: 1x5 stale
    alert_rule_test:
      - alertname: ForesiteRegionUnowned
        eval_time: 9h
        exp_alerts:
          - exp_labels: {severity: critical, service: placer, region: bad}
            exp_annotations:
              summary: No placer has region bad.
      - {alertname: ForesiteDown, eval_time: 5m}
      - alertname: ForesiteDown
        eval_time: 9h
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: No process of Foresite owns any region.
  - name: A region that never had an owner alerts, and one that was removed or is back does not
    interval: 1m
    input_series:
      - series: 'foresite_region_configured{service="placer",region="bad"}'
        values: _x100 1x30
      - series: 'foresite_region_epoch{service="placer",region="removed"}'
        values: 0x5 stale
      - series: 'foresite_region_epoch{service="placer",region="back"}'
        values: 0x5 stale _x93 0x30
      - series: 'foresite_region_configured{service="placer",region="back"}'
        values: _x100 1x30
    alert_rule_test:
      - alertname: ForesiteRegionUnowned
        eval_time: 110m
        exp_alerts:
          - exp_labels: {severity: critical, service: placer, region: bad}
            exp_annotations:
              summary: No placer has region bad.
  - name: ForesiteStalled
    interval: 1m
    input_series:
      - series: 'foresite_stalled_seconds{service="placer",region="bad",partition="3"}'
        values: 0+60x5
      - series: 'foresite_stalled_seconds{service="placer",region="failover",partition="4"}'
        values: 0 0 0 0 0 20
    alert_rule_test:
      - alertname: ForesiteStalled
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, service: placer, region: bad, partition: "3"}
            exp_annotations:
              summary: The placer makes no progress on partition 3 bad. `foresite status` says why.
  - name: ForesiteLogDamaged and ForesiteNATSRolledBack
    interval: 1m
    input_series:
      - series: 'foresite_restarts_total{partition="1",cause="log_truncated"}'
        values: 0x5 1x5
      - series: 'foresite_unreadable_batches_total{partition="2"}'
        values: 0x5 1x5
      - series: 'foresite_restarts_total{partition="3",cause="nats_rollback"}'
        values: 0x8 1x2
    alert_rule_test:
      - alertname: ForesiteLogDamaged
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, partition: "1"}
            exp_annotations:
              summary: Partition 1 of the events has lost its tail, or has a batch that cannot be read.
          - exp_labels: {severity: critical, partition: "2"}
            exp_annotations:
              summary: Partition 2 of the events has lost its tail, or has a batch that cannot be read.
      - {alertname: ForesiteNATSRolledBack, eval_time: 7m}
      - alertname: ForesiteNATSRolledBack
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: NATS has lost messages that it had acknowledged. They were sent again.
  - name: ForesiteWeakStore
    interval: 1m
    input_series:
      - series: 'foresite_weak_stores{namespace="bad"}'
        values: 2x20
      - series: 'foresite_weak_stores{namespace="good"}'
        values: 0x20
    alert_rule_test:
      - alertname: ForesiteWeakStore
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: bad}
            exp_annotations:
              summary: 2 topics or streams could lose acknowledged messages with one server.
  - name: ForesiteForecastsSkipped
    interval: 1m
    input_series:
      - series: 'foresite_forecasts_skipped_total{region="bad"}'
        values: 0+1x40
      - series: 'foresite_demand_snapshots_skipped_total{region="denied"}'
        values: 0+1x40
      - series: 'foresite_forecasts_skipped_total{region="once"}'
        values: 0 1x40
    alert_rule_test:
      - alertname: ForesiteForecastsSkipped
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning, region: bad}
            exp_annotations:
              summary: Kafka does not take the snapshots of bad.
          - exp_labels: {severity: warning, region: denied}
            exp_annotations:
              summary: Kafka does not take the snapshots of denied.
  - name: ForesiteReportsDropped
    interval: 1m
    input_series:
      - series: 'foresite_node_dropped_reports_total{instance="bad"}'
        values: 0x5 9x5
      - series: 'foresite_node_dropped_reports_total{instance="long ago"}'
        values: 9x10
    alert_rule_test:
      - alertname: ForesiteReportsDropped
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations:
              summary: Node bad drops reports.
  - name: ForesiteLagging
    interval: 1m
    input_series:
      - series: 'foresite_lag_events{service="placer",region="bad"}'
        values: 20000+1000x20
      - series: 'foresite_lag_events{service="placer",region="recovering"}'
        values: 900000-1000x20
    alert_rule_test:
      - alertname: ForesiteLagging
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, service: placer, region: bad}
            exp_annotations:
              summary: The placer of bad is 40000 events behind, and not catching up.
  - name: ForesiteForecastStale
    interval: 1m
    input_series:
      - series: 'foresite_forecast_age_seconds{region="bad"}'
        values: 10800+60x10
      - series: 'foresite_forecast_age_seconds{region="good"}'
        values: 3000+60x10
    alert_rule_test:
      - alertname: ForesiteForecastStale
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, region: bad}
            exp_annotations:
              summary: Region bad has had no forecast for three hours.
  - name: ForesiteForecastPoor
    interval: 1h
    input_series:
      - series: 'foresite_forecast_squared_error_total{level="title",horizon="3600",region="bad",predictor="forecast"}'
        values: 0+130x8
      - series: 'foresite_forecast_squared_error_total{level="title",horizon="3600",region="bad",predictor="yesterday"}'
        values: 0+100x8
      - series: 'foresite_forecast_squared_error_total{level="title",horizon="3600",region="good",predictor="forecast"}'
        values: 0+70x8
      - series: 'foresite_forecast_squared_error_total{level="title",horizon="3600",region="good",predictor="yesterday"}'
        values: 0+100x8
    alert_rule_test:
      - alertname: ForesiteForecastPoor
        eval_time: 8h
        exp_alerts:
          - exp_labels: {severity: info, region: bad}
            exp_annotations:
              summary: Yesterday's counts predict bad better than the forecast does.
  - name: ForesiteEventsLost
    interval: 1m
    input_series:
      - series: 'foresite_lost_offsets_total{region="bad"}'
        values: 0x5 40x5
      - series: 'foresite_lost_offsets_total{region="long ago"}'
        values: 40x10
    alert_rule_test:
      - alertname: ForesiteEventsLost
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, region: bad}
            exp_annotations:
              summary: Retention removed events of bad before they were read.
  - name: ForesiteEventsRejected
    interval: 1m
    input_series:
      - series: 'foresite_events_total{service="forecaster",region="bad",outcome="accepted"}'
        values: 0+1000x15
      - series: 'foresite_events_total{service="forecaster",region="bad",outcome="rejected"}'
        values: 0+20x15
      - series: 'foresite_events_total{service="forecaster",region="good",outcome="accepted"}'
        values: 0+1000x15
      - series: 'foresite_events_total{service="forecaster",region="good",outcome="rejected"}'
        values: 0+2x15
    alert_rule_test:
      - alertname: ForesiteEventsRejected
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, region: bad}
            exp_annotations:
              summary: Over 1% of the events of bad cannot be used.
  - name: ForesiteIngestRefusing
    interval: 1m
    input_series:
      - series: 'foresite_ingest_requests_total{namespace="bad",code="200"}'
        values: 0+100x10
      - series: 'foresite_ingest_requests_total{namespace="bad",code="503"}'
        values: 0+5x10
      - series: 'foresite_ingest_requests_total{namespace="good",code="200"}'
        values: 0+100x10
      - series: 'foresite_ingest_requests_total{namespace="good",code="400"}'
        values: 0+5x10
    alert_rule_test:
      - alertname: ForesiteIngestRefusing
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, namespace: bad}
            exp_annotations:
              summary: Ingest tells over 1% of senders to come back later.
  - name: ForesiteCheckpointsFailing
    interval: 1m
    input_series:
      - series: 'foresite_checkpoint_failures_total{service="placer",region="bad"}'
        values: 0+1x25
      - series: 'foresite_checkpoint_failures_total{service="placer",region="once"}'
        values: 0 1x24
    alert_rule_test:
      - alertname: ForesiteCheckpointsFailing
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, service: placer, region: bad}
            exp_annotations:
              summary: The placer cannot store checkpoints of bad.
  - name: ForesiteHitRatioFell
    interval: 10m
    input_series:
      - series: 'foresite_requests_total{region="bad"}'
        values: 0+100x160
      - series: 'foresite_hits_total{region="bad"}'
        values: 0+80x144 11560+40x15
      - series: 'foresite_requests_total{region="good"}'
        values: 0+100x160
      - series: 'foresite_hits_total{region="good"}'
        values: 0+40x160
    alert_rule_test:
      - alertname: ForesiteHitRatioFell
        eval_time: 26h
        exp_alerts:
          - exp_labels: {severity: warning, region: bad}
            exp_annotations:
              summary: The hit ratio of bad is under 70% of yesterday's at this hour.
  - name: ForesiteLinkSaturated
    interval: 1m
    input_series:
      - series: 'foresite_link_load_ratio{region="bad",link="a>b"}'
        values: 0.95x20
      - series: 'foresite_link_load_ratio{region="burst",link="a>b"}'
        values: 0.5x15 1x4
    alert_rule_test:
      - alertname: ForesiteLinkSaturated
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, region: bad, link: a>b}
            exp_annotations:
              summary: Link a>b of bad is over 90% full.
  - name: ForesiteSiteClosed
    interval: 1m
    input_series:
      - series: 'foresite_site_open{region="r",site="bad"}'
        values: 0x20
      - series: 'foresite_site_open{region="r",site="good"}'
        values: 1x20
    alert_rule_test:
      - alertname: ForesiteSiteClosed
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, region: r, site: bad}
            exp_annotations:
              summary: Site bad of r is down or draining.
  - name: ForesiteFillsFailing
    interval: 1m
    input_series:
      - series: 'foresite_node_fills_total{instance="bad",result="stored"}'
        values: 0+100x15
      - series: 'foresite_node_fills_total{instance="bad",result="failed"}'
        values: 0+10x15
      - series: 'foresite_node_fills_total{instance="good",result="stored"}'
        values: 0+100x15
      - series: 'foresite_node_fills_total{instance="good",result="failed"}'
        values: 0+1x15
    alert_rule_test:
      - alertname: ForesiteFillsFailing
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations:
              summary: Over 5% of the fills of node bad fail.
