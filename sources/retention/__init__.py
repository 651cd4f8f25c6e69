"""How long sources must be kept."""
