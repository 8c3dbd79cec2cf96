"""Turns another program's run into an assessment, and compares the two."""
