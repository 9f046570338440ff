"""Pass over the messages that can't matter to a question, without decoding them."""
