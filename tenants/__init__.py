"""Users, tokens, tenant scope, row-level security and the error type."""
