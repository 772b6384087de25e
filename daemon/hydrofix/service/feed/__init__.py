"""What comes in: sockets, keys, and the threads that drain them."""
