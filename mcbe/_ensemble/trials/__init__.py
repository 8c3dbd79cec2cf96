"""Makes trials: bootstrapped data and Monte Carlo draws, each from its own random stream."""
