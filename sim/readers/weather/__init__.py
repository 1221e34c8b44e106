"""Sun and clouds from weather files."""
