"""A fitted model in forms that outlive the Python process."""
