"""Live matched-field location of underwater sound sources."""
