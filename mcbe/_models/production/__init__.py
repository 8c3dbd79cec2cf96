"""The surplus-production model behind the protocol."""
