"""Provide the public functions, which convert arrays, frames and files, fit and identify."""
