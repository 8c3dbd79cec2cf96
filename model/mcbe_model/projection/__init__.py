"""Stocks projected beyond their last year."""
