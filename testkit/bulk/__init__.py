"""Large synthetic captures, and the right answers about them."""
