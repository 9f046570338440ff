"""Integer constants that every layer shares."""

NONE = -(2**63)  # no value, in a column of int64
LARGEST = 2**63 - 1
LOW_32 = 2**32 - 1
BILLION = 10**9
AHEAD = 24  # rows, for prefetching
ONES = 0x01010101010101  # in each of seven bytes

# Odd constants with well-spread bits, for hashing.
SPREAD_1 = 0x1E3779B97F4A7C15
SPREAD_2 = 0x3F58476D1CE4E5B9
