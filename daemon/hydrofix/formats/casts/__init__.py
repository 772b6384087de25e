"""Sound-speed casts, as instruments and archives write them."""
