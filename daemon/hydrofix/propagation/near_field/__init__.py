"""The field close to a source, by wavenumber integration, and its spline tables."""
