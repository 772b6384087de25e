"""The Acoustics Toolbox's input files."""
