"""Unattended, incremental runs over many files."""
