"""Reading text and tables, and writing files atomically."""
