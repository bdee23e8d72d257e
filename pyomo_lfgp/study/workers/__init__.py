"""Where a sweep's scenarios are solved: in this process, in local ones, on an executor or on Dask."""
