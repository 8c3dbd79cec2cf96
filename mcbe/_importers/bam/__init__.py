"""Importing assessments made with the Beaufort Assessment Model (BAM)."""
