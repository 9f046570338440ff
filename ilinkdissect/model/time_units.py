"""Recognise a timestamp that was written in a coarser unit than the schema's nanoseconds."""

# Such a time reads as early 1970. Each row has the value of September 2001 in a unit, the unit's name, and
# the nanoseconds in one of it.
COARSE_UNITS = ((10**15, "microseconds", 10**3), (10**12, "milliseconds", 10**6), (10**9, "seconds", 10**9))
# A value is taken to be in a unit up to this many times that row's value, which is in the year 2128.
PLAUSIBLE_SPAN = 5
