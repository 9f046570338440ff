"""Find credentials that a malformed message has put outside their fields."""
