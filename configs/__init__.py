"""The built-in systems and an example job, as TOML."""
