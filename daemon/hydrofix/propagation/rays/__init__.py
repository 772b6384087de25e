"""Rays in a flat ocean: eigenrays, and tables of travel time."""
