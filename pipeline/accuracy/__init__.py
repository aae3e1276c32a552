"""Evidence about the methods: accuracy, computing sheets and tables."""
