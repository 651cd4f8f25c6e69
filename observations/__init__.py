"""Schemas, observations, identity, the reducer and snapshots."""
