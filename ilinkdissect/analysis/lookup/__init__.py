"""Find the messages of a few orders, without analysing the rest."""
