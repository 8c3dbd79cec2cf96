"""Readers of the files of BAM. They only parse: nothing in a file is ever evaluated."""
