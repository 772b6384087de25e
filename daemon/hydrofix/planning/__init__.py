"""How well a site can locate, worked out before anything goes into the water."""
