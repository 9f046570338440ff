"""Display filters: parsed, checked against the field tables, and evaluated on columns."""
