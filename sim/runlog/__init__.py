"""Writing and opening run folders."""
