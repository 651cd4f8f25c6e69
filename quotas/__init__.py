"""Tiers, usage and charging."""
