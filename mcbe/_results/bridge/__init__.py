"""The steps from one assessment to another."""
