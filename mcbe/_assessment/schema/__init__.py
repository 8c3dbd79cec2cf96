"""The keys of assessment.toml."""
