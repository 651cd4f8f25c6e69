"""Who may come in: sessions, passwords, one-time links, and the mail that carries them."""
