"""Django's PostgreSQL back end, with one repair."""
