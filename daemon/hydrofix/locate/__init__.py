"""From a window's spectra, or an event's arrival times, to sources: search, detection, uncertainty."""
