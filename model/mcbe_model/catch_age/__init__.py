"""The catch-age model: one file for each stage, with its arrays, its forward kernel and its adjoint."""
