"""Join findings into incidents, and tell each from cause to consequence. docs/explain.md has the rules.

`routine` sets aside what is no trouble, `bursts` gathers repeats, `links` has the table of what follows
from what, `joining` applies it, and `telling` and `trades` put the result into words.
"""
