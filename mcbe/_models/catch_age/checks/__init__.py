"""The checks of a catch-age assessment's keys and tables."""
