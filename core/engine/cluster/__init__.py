"""Running errands on a Dask cluster. An errand depends on its arguments alone, so it may be repeated anywhere."""
