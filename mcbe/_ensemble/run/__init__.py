"""Runs work on Dask: threads, local processes, a running cluster or a batch queue."""
