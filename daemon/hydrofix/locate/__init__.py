"""From spectra to sources: processors, search, detection, uncertainty, calibration and tracks."""
