"""What is taken from the samples: spectra at the tones, and the health of each channel."""
