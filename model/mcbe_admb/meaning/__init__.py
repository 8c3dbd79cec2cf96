"""What a template means: an interpreter whose numbers may be symbols of a graph."""
