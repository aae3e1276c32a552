"""A small sample catalogue; README.md beside it gives its provenance."""
