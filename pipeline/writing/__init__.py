"""Stream a plan into a file of any output format."""
