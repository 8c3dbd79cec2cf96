"""What the ensemble asks of a model, and which model an assessment gets."""
