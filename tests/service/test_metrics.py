from hydrofix.service.metrics import Metrics


def test_the_latest_calibration_and_channel_faults_are_shown():
    metrics = Metrics()
    calibration = {"settled": True, "water_depth_m": 128.5, "tilt_deg": 6.0, "at_bound": ["tilt_deg"]}
    metrics.show_estimate(
        {
            "sources": [],
            "channels_used": [0],
            "channels_excluded": {"dead": [1, 2]},
            "calibration": calibration,
        }
    )
    assert {
        "hydrofix_calibration_settled 1.0",
        "hydrofix_calibration_water_depth_meters 128.5",
        "hydrofix_calibration_tilt_bearing_degrees NaN",
        'hydrofix_calibration_at_bound{parameter="tilt_deg"} 1.0',
        'hydrofix_calibration_at_bound{parameter="water_depth_m"} 0.0',
        'hydrofix_channels_excluded{fault="dead"} 2.0',
    } <= set(metrics.exposition().decode().splitlines())


def test_an_event_leaves_the_calibration_of_the_windows_showing():
    metrics, quiet = Metrics(), {"sources": [], "channels_used": [0], "channels_excluded": {}}
    metrics.show_estimate(quiet | {"calibration": {"settled": False, "at_bound": ["tilt_deg"]}})
    metrics.show_estimate(quiet | {"kind": "event", "calibration": None})
    assert {
        "hydrofix_calibration_settled 0.0",
        'hydrofix_calibration_at_bound{parameter="tilt_deg"} 1.0',
    } <= set(metrics.exposition().decode().splitlines())
