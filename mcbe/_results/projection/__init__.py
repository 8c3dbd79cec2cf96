"""Projects an ensemble forward, and turns it into catch advice."""
