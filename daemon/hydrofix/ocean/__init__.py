"""The layered ocean, its modes and its Green's function."""
