"""Private to mcbe."""
