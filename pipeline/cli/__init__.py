"""The `soldner` command."""
