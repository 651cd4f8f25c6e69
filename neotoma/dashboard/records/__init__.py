"""Bulk reinterpretation, packages, activity, usage and webhooks."""
