"""What the messages add up to: sessions, orders, fills and findings.

An `Analysis` is fed batches. Sessions give each event its scope; the linker finds its order; the
ledger applies it. Everything else is worked out from their tables when it is asked for.
"""
