"""Make a fit: read the identical points, adjust, and say what looks wrong."""
