"""Cut streams into messages, and tell which end of each connection is CME."""
