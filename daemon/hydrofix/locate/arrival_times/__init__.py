"""Locates a short sound from when it reached each hydrophone."""
