"""The daemon as a process: sockets, threads, metrics, HTTP and the live page."""
