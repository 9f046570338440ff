"""Dissector and capture analyzer for CME iLink 3, iLink 2 and Drop Copy."""

__version__ = "0.1.0"
