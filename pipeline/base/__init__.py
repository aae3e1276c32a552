"""Errors, options and small services that every package may use."""
