"""From the messages of several senders to blocks of samples on one grid of time."""
