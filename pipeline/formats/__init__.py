"""One module or folder a file format, with its reader and writer, and one table of them."""
