"""The Python side of the commands."""
