"""The model that runs an analyst's own ADMB template."""
