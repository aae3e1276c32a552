"""Loops over a batch's rows: splitting, grouping, counting, nearest origin and reach."""
