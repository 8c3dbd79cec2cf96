"""Imports an ASAP 3 input file. The program is fixed, so nothing has to be inferred."""
