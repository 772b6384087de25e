"""Short sounds: the band's samples, and when a sound reached each channel."""
