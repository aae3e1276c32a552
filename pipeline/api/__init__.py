"""The public functions: over arrays, frames and files."""
