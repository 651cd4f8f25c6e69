"""Original files: receiving them, keeping them safe, and handing them back."""
