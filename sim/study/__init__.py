"""What the user describes, as frozen pydantic models."""
