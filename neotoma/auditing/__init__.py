"""Verifying, scrubbing and rebuilding: three ways to run the same checks."""
