"""Tenants at work on the production topology, while its processes are killed at random."""
