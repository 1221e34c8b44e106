"""From a session log to a demand block."""
