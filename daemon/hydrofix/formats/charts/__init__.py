"""Files that give the shape of the seabed."""
