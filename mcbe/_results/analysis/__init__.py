"""What a store says about the stock."""
