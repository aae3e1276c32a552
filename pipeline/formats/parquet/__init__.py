"""Parquet and GeoParquet, as one file or a folder of partitions."""
