"""The catch-age model: its keys, checks, fits, equilibria and projections."""
