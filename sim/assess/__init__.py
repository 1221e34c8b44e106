"""Logs in, numbers out."""
