"""What is particular to the assessments of the catch-age model."""
