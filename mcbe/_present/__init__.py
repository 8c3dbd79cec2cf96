"""Shows results: words, tables and figures."""
