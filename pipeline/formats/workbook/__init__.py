"""Read xlsx, xls and ODS workbooks, and write xlsx."""
