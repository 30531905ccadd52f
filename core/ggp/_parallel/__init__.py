"""One tree, searched by several threads or by a Dask cluster."""
