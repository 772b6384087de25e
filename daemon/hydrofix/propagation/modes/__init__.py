"""Normal modes of a flat ocean, and their sums."""
