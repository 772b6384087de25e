# Each alert stays quiet through what is harmless, then fires. Run: promtool test rules alerts_test.yml
rule_files: [alerts.yml]

tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="hydrofix"}', values: 1x10 0x10}
    alert_rule_test:
      - {alertname: HydrofixDown, eval_time: 12m}
      - alertname: HydrofixDown
        eval_time: 14m
        exp_alerts:
          - exp_labels: {severity: critical, job: hydrofix}
            exp_annotations:
              summary: The daemon does not answer. Read its log.

  - interval: 1m
    input_series:
      - {series: 'hydrofix_ready', values: 0x5 1x5 0x20}
    alert_rule_test:
      - {alertname: HydrofixNotReady, eval_time: 25m}
      - alertname: HydrofixNotReady
        eval_time: 28m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: The daemon runs, but has not become ready. Read its log.

  - interval: 1m
    input_series:
      - {series: 'hydrofix_frames_total', values: 0+600x20 12000x20}
      - {series: 'hydrofix_ready', values: 1x41}
    alert_rule_test:
      - {alertname: HydrofixFeedSilent, eval_time: 25m}
      - alertname: HydrofixFeedSilent
        eval_time: 32m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: No frames arrive. Check the senders, the link and the keys.

  - interval: 1m
    input_series:
      - {series: 'hydrofix_windows_queued', values: 1x41}
      - {series: 'hydrofix_last_estimate_timestamp_seconds', values: 0+60x20 1200x20}
    alert_rule_test:
      - {alertname: HydrofixLocatorStuck, eval_time: 25m}
      - alertname: HydrofixLocatorStuck
        eval_time: 32m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: Windows wait, and no estimate comes. Restart the daemon.

  - interval: 1m
    input_series:
      - {series: 'hydrofix_windows_total{outcome="insufficient_data"}', values: 0+6x20 170+50x20}
      - {series: 'hydrofix_windows_built_total', values: 0+60x41}
    alert_rule_test:
      - {alertname: HydrofixInsufficientData, eval_time: 20m}
      - alertname: HydrofixInsufficientData
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Most windows have too little data. The estimates give the reason.

  - interval: 1m
    input_series:
      - {series: 'hydrofix_windows_total{outcome="skipped"}', values: 0+1x20 30+10x20}
      - {series: 'hydrofix_windows_built_total', values: 0+60x41}
    alert_rule_test:
      - {alertname: HydrofixFallingBehind, eval_time: 20m}
      - alertname: HydrofixFallingBehind
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: The locator skips windows. Lengthen hop_s, shrink the region, or give it more CPU.

  - interval: 1m
    input_series:
      - {series: 'hydrofix_latency_seconds_bucket{le="1"}', values: 0+60x20 1200x20}
      - {series: 'hydrofix_latency_seconds_bucket{le="10"}', values: 0+60x41}
      - {series: 'hydrofix_latency_seconds_bucket{le="+Inf"}', values: 0+60x41}
    alert_rule_test:
      - {alertname: HydrofixSlow, eval_time: 20m}
      - alertname: HydrofixSlow
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Estimates come more than 5 s after their last sample.

  - interval: 1m
    input_series:
      - {series: 'hydrofix_frames_refused_total{reason="malformed"}', values: 0x2 1x17 2+9x20}
    alert_rule_test:
      - {alertname: HydrofixMessagesRefused, eval_time: 20m}
      - alertname: HydrofixMessagesRefused
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning, reason: malformed}
            exp_annotations:
              summary: Messages keep being refused (malformed). The log says what is wrong with them.

  - interval: 1m
    input_series:
      - {series: 'hydrofix_feed_faults_total{fault="lost"}', values: 0x2 3x17 4+9x20}
      - {series: 'hydrofix_feed_faults_total{fault="reordered"}', values: 0+9x41}
    alert_rule_test:
      - {alertname: HydrofixFeedFaults, eval_time: 20m}
      - alertname: HydrofixFeedFaults
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning, fault: lost}
            exp_annotations:
              summary: A fault of the feed keeps coming back (lost). Check the senders and the link.

  - interval: 1m
    input_series:
      - {series: 'hydrofix_channels_excluded{fault="dead"}', values: 0x10 2x30}
      - {series: 'hydrofix_channels_excluded{fault="ignored"}', values: 1x41}
    alert_rule_test:
      - {alertname: HydrofixChannelsExcluded, eval_time: 20m}
      - alertname: HydrofixChannelsExcluded
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning, fault: dead}
            exp_annotations:
              summary: Channels are left out (dead). The live page names them.

  - interval: 1m
    input_series:
      - {series: 'hydrofix_calibration_at_bound{parameter="tilt_deg"}', values: 0x5 1x40}
    alert_rule_test:
      - {alertname: HydrofixCalibrationOnBound, eval_time: 20m}
      - alertname: HydrofixCalibrationOnBound
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning, parameter: tilt_deg}
            exp_annotations:
              summary: The fitted tilt_deg sits on its bound. Check it, or widen it in [uncertain].

  - interval: 1m
    input_series:
      - {series: 'hydrofix_reloads_total{outcome="refused"}', values: 0x20 1x20}
      - {series: 'hydrofix_reloads_total{outcome="applied"}', values: 0+1x41}
    alert_rule_test:
      - {alertname: HydrofixReloadRefused, eval_time: 20m}
      - alertname: HydrofixReloadRefused
        eval_time: 22m
        exp_alerts:
          - exp_labels: {severity: warning, outcome: refused}
            exp_annotations:
              summary: A changed site file was refused, and the old one still runs. The log says why.

  - interval: 1m
    input_series:
      - {series: 'hydrofix_journal_errors_total', values: 0x20 1+60x20}
    alert_rule_test:
      - {alertname: HydrofixJournalFailing, eval_time: 20m}
      - alertname: HydrofixJournalFailing
        eval_time: 22m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Estimates are missing from the journal. Check its disk.

  - interval: 15s
    input_series:
      - {series: 'hydrofix_zone_alarm{zone="lane"}', values: 0x19 1x20 0x60}
      - {series: 'hydrofix_zone_entries_total{zone="lane"}', values: 0x19 1x59 2x20}
    alert_rule_test:
      - {alertname: HydrofixSourceInZone, eval_time: 4m}
      - alertname: HydrofixSourceInZone
        eval_time: 9m
        exp_alerts: &in_lane
          - exp_labels: {severity: critical, zone: lane}
            exp_annotations:
              summary: A reliable source is in lane. The live page shows where.
      - {alertname: HydrofixSourceInZone, eval_time: 15m}
      - {alertname: HydrofixSourceInZone, eval_time: 20m, exp_alerts: *in_lane}

  - interval: 1m
    input_series:
      - {series: 'hydrofix_source_doubts{doubt="poor_fit"}', values: 1x100}
      - {series: 'hydrofix_source_doubts{doubt="on_edge"}', values: 0x100}
      - {series: 'hydrofix_reliable_sources', values: 1x30 0x70}
      - {series: 'hydrofix_last_estimate_timestamp_seconds', values: 0+60x60 3600x40}
    alert_rule_test:
      - {alertname: HydrofixPositionsDoubted, eval_time: 30m}
      - alertname: HydrofixPositionsDoubted
        eval_time: 55m
        exp_alerts:
          - exp_labels: {severity: warning, doubt: poor_fit}
            exp_annotations:
              summary: Sources are found, but not reliable (poor_fit), so no zone can raise an alarm.
      - {alertname: HydrofixPositionsDoubted, eval_time: 90m}

  - interval: 1m
    input_series:
      - {series: 'hydrofix_heard', values: 1x100}
      - {series: 'hydrofix_sources', values: 1x30 0x70}
      - {series: 'hydrofix_last_estimate_timestamp_seconds', values: 0+60x60 3600x40}
    alert_rule_test:
      - {alertname: HydrofixHeardNotPlaced, eval_time: 30m}
      - alertname: HydrofixHeardNotPlaced
        eval_time: 55m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: A sound is heard that the model cannot place. Check the search region, the ocean and the array.
      - {alertname: HydrofixHeardNotPlaced, eval_time: 90m}

  - interval: 1m
    input_series:
      - {series: 'hydrofix_clips_total{outcome="failed"}', values: 0x20 1x20}
      - {series: 'hydrofix_clips_total{outcome="kept"}', values: 0+9x41}
    alert_rule_test:
      - {alertname: HydrofixClipsFailing, eval_time: 20m}
      - alertname: HydrofixClipsFailing
        eval_time: 22m
        exp_alerts:
          - exp_labels: {severity: warning, outcome: failed}
            exp_annotations:
              summary: Clips are being lost. Check their disk, and clips_max_bytes.

  - interval: 1m
    input_series:
      - {series: 'hydrofix_events_total{outcome="reliable"}', values: 0+1x30 30x100}
      - {series: 'hydrofix_events_total{outcome="doubted"}', values: 0+1x130}
      - {series: 'hydrofix_events_total{outcome="unplaced"}', values: 0x130}
    alert_rule_test:
      - {alertname: HydrofixEventsDoubted, eval_time: 80m}
      - alertname: HydrofixEventsDoubted
        eval_time: 110m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Events are heard, and none is reliable. Check the clocks and the hydrophones' places.

  - interval: 1m
    input_series:
      - {series: 'hydrofix_state_errors_total', values: 0x20 1x20}
    alert_rule_test:
      - {alertname: HydrofixStateFailing, eval_time: 20m}
      - alertname: HydrofixStateFailing
        eval_time: 22m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: The fitted ocean is not being saved, so a restart must fit it again. Check state_dir.
