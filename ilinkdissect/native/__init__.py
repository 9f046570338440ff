"""Building blocks of the hot modules, which run compiled or interpreted from one source.

Compiled integers are 64 bits wide and wrap, so hot code masks whatever can overflow.
"""
