"""CSV tables, read as people save them."""
