"""Decode FIX, the text encoding of iLink 2 and Drop Copy."""
