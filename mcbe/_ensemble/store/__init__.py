"""The Zarr store of an ensemble: its format, and who may write what."""
