"""Build and run the polars query that takes a catalogue's rows through a chain of steps."""
