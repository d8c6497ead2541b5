"""Results on disk: netCDF files and Zarr folders."""
