"""Results as files for other tools. Nothing here draws."""
