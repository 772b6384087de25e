"""The field of an ocean that changes with range, marched outward in its local modes."""
