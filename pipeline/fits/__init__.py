"""A fit through identical points, and its file."""
