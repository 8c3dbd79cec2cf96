"""The keys of a catch-age assessment.toml."""
