"""Hold lines and polygons as flat arrays, read and write their WKB, and work on edges and rings."""
