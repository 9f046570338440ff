"""Decode iLink 3 and FIX messages, a batch at a time.

There is one decoder. A walker for each dialect finds the wanted fields and lists them as cells; values.py
reads the cells. Records, trees, filters, rules, exports and order events are all made from those cells.
"""
