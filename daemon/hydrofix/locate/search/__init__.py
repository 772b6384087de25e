"""Finds the peaks of an ambiguity surface."""
