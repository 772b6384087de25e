"""From one window's spectra to its sources: data vectors, search, detection, uncertainty."""
