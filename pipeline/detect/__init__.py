"""What the options and the file mean. Each guess comes with its reason."""
