"""Several model structures in one ensemble: combining them, comparing them and weighing them."""
