"""Decode SBE, the binary encoding of iLink 3."""
