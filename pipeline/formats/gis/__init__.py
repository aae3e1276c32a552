"""The formats of GIS and CAD software. docs/code-map.md says which file reads or writes which."""
