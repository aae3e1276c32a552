"""Soldner systems: what they are, where they are defined and how they are found."""
