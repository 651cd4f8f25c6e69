"""Runs: reading a source and turning it into observations."""
