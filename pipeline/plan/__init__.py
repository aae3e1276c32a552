"""The one polars expression that runs a chain over a catalogue."""
