"""Provide the `soldner` command. Each subcommand is a module with a function `execute`."""
