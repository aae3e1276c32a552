"""Lines and polygons as flat arrays: reading and writing WKB, their edges and their rings."""
