"""What is worked out from a store or a fit, as numbers."""
