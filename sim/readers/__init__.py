"""One module for each outside format: bytes in, clean tables out."""
