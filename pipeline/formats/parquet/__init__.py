"""Read and write Parquet and GeoParquet, as one file or as a folder of partitions."""
