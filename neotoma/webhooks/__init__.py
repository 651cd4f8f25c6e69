"""Delivering the ledger's events to a tenant's own endpoints."""
