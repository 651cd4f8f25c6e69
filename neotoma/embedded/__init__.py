"""The local stack: PostgreSQL and Valkey from wheels, kept alive for as long as a command needs them."""
