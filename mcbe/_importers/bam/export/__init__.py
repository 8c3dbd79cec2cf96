"""Writes a fit of mcbe in the shape of BAM's .rdat."""
