"""A small sample catalogue; README.md beside it gives its provenance."""

from pathlib import Path

__all__ = ["SAMPLE"]

SAMPLE = Path(__file__).with_name("sample.parquet")
