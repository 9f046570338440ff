"""Everything that went wrong or looks wrong."""
