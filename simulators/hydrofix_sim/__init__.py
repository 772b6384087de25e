"""Simulated scenes, replays and demonstrations for hydrofix."""
