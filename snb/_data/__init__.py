"""Any frame or array as typed columns, and any labels as class numbers."""
