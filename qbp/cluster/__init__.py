"""Hand work to a Dask cluster, which does all the scheduling and recovers from lost workers."""
