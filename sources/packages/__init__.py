"""Packages: sources under logical paths, with metadata, sealed by a manifest."""
