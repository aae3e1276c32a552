"""The formats of GIS and CAD software, through GDAL."""
