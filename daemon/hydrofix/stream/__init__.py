"""From frames to windows to spectra, and the health of each channel."""
