"""Find which system a list of plane coordinates is in."""
