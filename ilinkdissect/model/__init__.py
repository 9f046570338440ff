"""The plain values that all layers share. Nothing here reads a capture."""
