"""What headers and cells mean, as people type them."""
