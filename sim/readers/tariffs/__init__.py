"""Utility tariffs. `urdb` reads one from a file, and `rates` holds it and lays its prices on a calendar."""
