"""Says how far a source may lie from its peak."""
