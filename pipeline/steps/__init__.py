"""The steps between two CRSs, one a file. They work on arrays, and know no polars."""
