"""A bounded quasi-Newton optimiser for any compiled objective."""
