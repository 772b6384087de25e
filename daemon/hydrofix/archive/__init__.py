"""The pipeline over recordings, in one process or on a Dask cluster."""

from hydrofix.archive.reading import recording_windows

__all__ = ["recording_windows"]
