"""The web dashboard. docs/dashboard.md describes it."""
