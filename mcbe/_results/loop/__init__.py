"""The closed loop: true stocks give data, an analyst assesses them, and the advice sets their catch."""
