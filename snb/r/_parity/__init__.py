"""Every stage in R and in Python on the user's own table."""
