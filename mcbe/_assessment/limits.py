"""Limits on an assessment's size. They lie well above real use, so that a slip gets a quick refusal."""

MAX_TOML_BYTES = 1_000_000
MAX_TABLE_BYTES = 20_000_000
MAX_UNPACKED_BYTES = 50_000_000
"""The largest size of a workbook once it is unpacked."""
MAX_NESTING = 20
MAX_ROWS = 500_000
MAX_COLUMNS = 1000
MAX_CELLS = 5_000_000
MAX_GROWTH_AGES = 20_000
MAX_YEARS = 500
MAX_AGES = 200
MAX_BINS = 500
MAX_FLEETS = 100
MAX_NAMED = 300
"""The most entries of each other named kind: curves, indices, compositions and draws."""
MAX_PARAMETERS = 5000
MAX_FISH = 1_000_000_000
MAX_CV = 3.0
"""A larger CV is taken for a percentage."""
