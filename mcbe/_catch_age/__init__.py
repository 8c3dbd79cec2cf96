"""The catch-age model behind the protocol: turns an assessment into arrays, and arrays into results."""
