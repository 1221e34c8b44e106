"""A study and a seed in, one random period out, as arrays."""
