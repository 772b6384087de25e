"""The pipeline over recordings, in one process or on a Dask cluster."""
