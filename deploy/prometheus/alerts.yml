groups:
  - name: hydrofix
    rules:
      - alert: HydrofixDown
        expr: up{job="hydrofix"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: The daemon does not answer. Read its log.

      - alert: HydrofixNotReady
        expr: hydrofix_ready == 0
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: The daemon runs, but has not become ready. Read its log.

      - alert: HydrofixFeedSilent
        expr: increase(hydrofix_frames_total[5m]) == 0 and hydrofix_ready == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No frames arrive. Check the senders, the link and the keys.

      - alert: HydrofixLocatorStuck
        expr: >-
          hydrofix_windows_queued > 0
          and changes(hydrofix_last_estimate_timestamp_seconds[5m]) == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Windows wait, and no estimate comes. Restart the daemon.

      # The second half catches a visit that falls between two scrapes.
      - alert: HydrofixSourceInZone
        expr: max_over_time(hydrofix_zone_alarm[1m]) == 1 or increase(hydrofix_zone_entries_total[1m]) > 0
        labels: {severity: critical}
        annotations:
          summary: A reliable source is in {{ $labels.zone }}. The live page shows where.

      # Gauges keep the latest estimate, so these two ask that new ones come: one odd event is no trouble.
      - alert: HydrofixPositionsDoubted
        expr: >-
          avg_over_time(hydrofix_source_doubts[10m]) > 0.5
          and ignoring (doubt) avg_over_time(hydrofix_reliable_sources[10m]) < 0.1
          and ignoring (doubt) changes(hydrofix_last_estimate_timestamp_seconds[10m]) > 5
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Sources are found, but not reliable ({{ $labels.doubt }}), so no zone can raise an alarm.

      - alert: HydrofixHeardNotPlaced
        expr: >-
          avg_over_time(hydrofix_heard[10m]) > 0.5
          and avg_over_time(hydrofix_sources[10m]) < 0.1
          and changes(hydrofix_last_estimate_timestamp_seconds[10m]) > 5
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: A sound is heard that the model cannot place. Check the search region, the ocean and the array.

      - alert: HydrofixEventsDoubted
        expr: >-
          sum without (outcome) (increase(hydrofix_events_total{outcome!="reliable"}[1h])) > 20
          unless ignoring (outcome) increase(hydrofix_events_total{outcome="reliable"}[1h]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Events are heard, and none is reliable. Check the clocks and the hydrophones' places.

      - alert: HydrofixInsufficientData
        expr: >-
          rate(hydrofix_windows_total{outcome="insufficient_data"}[5m])
          / ignoring (outcome) rate(hydrofix_windows_built_total[5m]) > 0.5
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Most windows have too little data. The estimates give the reason.

      - alert: HydrofixFallingBehind
        expr: >-
          rate(hydrofix_windows_total{outcome="skipped"}[5m])
          / ignoring (outcome) rate(hydrofix_windows_built_total[5m]) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The locator skips windows. Lengthen hop_s, shrink the region, or give it more CPU.

      - alert: HydrofixSlow
        expr: histogram_quantile(0.99, rate(hydrofix_latency_seconds_bucket[5m])) > 5
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Estimates come more than 5 s after their last sample.

      - alert: HydrofixMessagesRefused
        expr: rate(hydrofix_frames_refused_total[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Messages keep being refused ({{ $labels.reason }}). The log says what is wrong with them.

      - alert: HydrofixFeedFaults
        expr: rate(hydrofix_feed_faults_total{fault!~"duplicate|reordered"}[5m]) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: A fault of the feed keeps coming back ({{ $labels.fault }}). Check the senders and the link.

      - alert: HydrofixChannelsExcluded
        expr: hydrofix_channels_excluded{fault!="ignored"} > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Channels are left out ({{ $labels.fault }}). The live page names them.

      - alert: HydrofixCalibrationOnBound
        expr: hydrofix_calibration_at_bound == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: The fitted {{ $labels.parameter }} sits on its bound. Check it, or widen it in [uncertain].

      - alert: HydrofixReloadRefused
        expr: increase(hydrofix_reloads_total{outcome="refused"}[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: A changed site file was refused, and the old one still runs. The log says why.

      - alert: HydrofixJournalFailing
        expr: increase(hydrofix_journal_errors_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: Estimates are missing from the journal. Check its disk.

      - alert: HydrofixClipsFailing
        expr: increase(hydrofix_clips_total{outcome="failed"}[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: Clips are being lost. Check their disk, and clips_max_bytes.

      - alert: HydrofixStateFailing
        expr: increase(hydrofix_state_errors_total[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: The fitted ocean is not being saved, so a restart must fit it again. Check state_dir.
