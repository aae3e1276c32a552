"""Datums, and the operations between them. Only `datum` and `change` load without pyproj."""
