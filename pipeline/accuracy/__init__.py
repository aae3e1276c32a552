"""Show how the methods behave: their errors, a worked computing sheet, and the book's tables."""
