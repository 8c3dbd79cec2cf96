"""Samples the posterior of any objective that the optimiser can reach, by the no-U-turn sampler (NUTS)."""
