"""What a stage has to tell the user."""

from dataclasses import dataclass


@dataclass
class Remarks:
    """Notes say what was guessed, and why; warnings, what deserves a look."""

    notes: list[str]
    warnings: list[str]
