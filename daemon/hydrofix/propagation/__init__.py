"""How sound crosses the ocean: the Green's function, and replicas for the search."""
