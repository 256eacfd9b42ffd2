"""Cut points for numeric columns, and values as bin numbers."""
