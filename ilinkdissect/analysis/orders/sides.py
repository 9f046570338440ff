"""The sides of a trade."""

SIDES = {1: "buy", 2: "sell", 3: "buy", 4: "sell", 5: "sell", 6: "sell"}  # FIX has kinds of each.
