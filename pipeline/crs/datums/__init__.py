"""Datums, and the operations between them. Only `datum` and `change` load without pyproj.

Start at `change`. It asks `identity` whether two datums are one, and else gives a `shift`, whose
operations are PROJ's (`operations`), the user's (`pinned_operation`), or a route over a grid
(`grids`).
"""
