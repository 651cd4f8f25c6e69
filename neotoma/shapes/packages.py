"""Packages and their retention."""
