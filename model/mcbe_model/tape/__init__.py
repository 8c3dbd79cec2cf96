"""Runs the straight-line programs that `mcbe_admb` makes of a template."""
