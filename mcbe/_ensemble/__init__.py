"""Makes trials, runs them and stores them."""
