"""A graph of scalar operations: recording it, differentiating it, simplifying it and running it."""
