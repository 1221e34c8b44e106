"""Values over time: prices, loads and counts."""
