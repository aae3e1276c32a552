"""Read and write the formats of GIS and CAD software; docs/code-map.md lists the files."""
