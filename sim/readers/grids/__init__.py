"""Distribution grids."""
