"""Watch a conversion, and say what happened and what looks wrong."""
