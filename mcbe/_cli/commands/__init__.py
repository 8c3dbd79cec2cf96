"""One module for each command, holding a function `command`. Heavy imports go inside that function."""
