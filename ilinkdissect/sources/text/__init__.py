"""Inputs that are text: FIX logs, pasted messages, instruments and lists of IDs."""
