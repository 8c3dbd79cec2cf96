"""The logistic surplus-production model (Prager 1994), conditioned on catch."""
