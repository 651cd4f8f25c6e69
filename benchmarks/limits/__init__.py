"""Each limit at its default, just below and just above, through a real server."""
