"""The report: sections of plain words, tables and figures, written as one HTML page."""
