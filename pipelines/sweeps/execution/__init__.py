"""Where points are computed: in this process, on a local Dask cluster, or on an existing one."""
