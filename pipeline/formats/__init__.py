"""Read and write files. Each format has a module or a folder, and `drivers` lists them all."""
