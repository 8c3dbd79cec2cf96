"""The user's own compiled BAM behind the model protocol."""
