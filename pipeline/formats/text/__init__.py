"""Read and write delimited and aligned text.

`reader` is where reading starts. It first guesses the `dialect` from the top of the file, with the
help of `first_rows`, `comments`, `delimiter`, `column_count` and `aligned`. Then it streams the
file through `frames`, which turns to `ragged_rows` for rows that do not have one cell a column.
"""
