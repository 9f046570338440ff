"""Bytes in, rows out, and no I/O: containers, link layers, TCP and framing.

Each stage takes a `Chunk` of about two megabytes and makes one table of it, as columns.py declares them:
packets -> segments -> runs of stream bytes -> messages. Rows point into the chunk's bytes. Whatever has
to be put together (IP fragments, late segments, split messages) is appended to the chunk as a joined
packet, so that later stages need no second path.
"""
