"""Where chunks are priced: on threads, in child processes, or on a Dask cluster."""
