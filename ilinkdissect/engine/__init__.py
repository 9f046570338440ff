"""Plan a question, and run it."""
