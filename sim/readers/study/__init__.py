"""The study file, with its edits and the tables that it names."""
