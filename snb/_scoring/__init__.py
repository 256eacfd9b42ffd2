"""Performance measures and floors on them."""
