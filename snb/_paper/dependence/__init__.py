"""How strongly features depend on each other."""
