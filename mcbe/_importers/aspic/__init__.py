"""Imports the input files of ASPIC 5 (Prager 1994)."""
