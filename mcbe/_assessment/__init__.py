"""Reading, checking and writing assessment folders."""
