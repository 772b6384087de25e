"""What is taken from the samples: spectra at the tones, picks of short sounds, and channel health."""
