"""The sound itself: the latest samples, and clips of them."""
