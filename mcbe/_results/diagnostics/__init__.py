"""Refits and residuals that test an assessment."""
