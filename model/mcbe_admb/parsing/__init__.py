"""Turns the text of a template into a syntax tree."""
