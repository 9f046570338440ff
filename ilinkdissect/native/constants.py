"""Integer constants that every layer shares."""

NONE = -(2**63)  # no value, in a column of int64
NEVER_SET = 0x5A5A5A5A5A5A5A5A  # what a table that is not cleared starts with, when it is interpreted
LARGEST = 2**63 - 1
LOW_32 = 2**32 - 1
BILLION = 10**9
AHEAD = 24  # how many rows ahead a loop prefetches
CACHE_LINE_CELLS = 8  # of int64
ONES = 0x01010101010101  # a 1 in each of seven bytes

DAY_SECONDS = 86_400
# Calendar arithmetic counts from 0000-03-01, so that a leap day ends its year.
DAYS_BEFORE_1970 = 719_468
DAYS_IN_400_YEARS = 146_097  # after which the Gregorian calendar repeats
DAYS_IN_100_YEARS = 36_524
DAYS_IN_5_MONTHS = 153  # From March, the lengths of the months repeat as 31, 30, 31, 30, 31.
MAX_DAYS = 106_000  # from 1970; int64 nanoseconds end in 2262

# Odd constants with well-spread bits, for hashing.
SPREAD_1 = 0x1E3779B97F4A7C15
SPREAD_2 = 0x3F58476D1CE4E5B9
SHORT_COPY = 32  # bytes
