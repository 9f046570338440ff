"""A market maker that quotes options."""
