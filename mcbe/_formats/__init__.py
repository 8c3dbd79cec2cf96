"""Readers and writers of other programs' files. They know nothing of assessments."""
