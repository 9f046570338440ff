"""Infer the venue of each session and order, which no field names."""
