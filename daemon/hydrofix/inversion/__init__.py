"""Fitting what is uncertain about the ocean and the array, from the data alone."""
