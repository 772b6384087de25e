"""Self-calibration, or focalization: fits the ocean and the array to the sound of an unknown source."""
