"""Writes tables and sections to the terminal, HTML, JSON and CSV."""
