"""Decides which peaks are sources."""
