"""Open any input as a lazy frame, with what the file says about itself."""
