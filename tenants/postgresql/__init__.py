"""Django's PostgreSQL back end, with one repair and one faster adapter."""
