"""What the kernels are written with: decorators, their cache, structs, vector lanes and special functions."""
