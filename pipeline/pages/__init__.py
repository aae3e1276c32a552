"""Write reports as HTML pages, each one file that works offline."""
