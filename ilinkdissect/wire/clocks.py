"""What the clock of a capture, or of a tap, can be expected to say."""

YEAR_2010 = 1_262_304_000  # in seconds; a clock that says less was probably never set
YEAR_2050 = 2_524_608_000
DAY = 86_400  # seconds
MAX_STEP_BACK = 10**8  # nanoseconds by which a packet may precede the one before it
MAX_CLOCK_OFFSET = 60 * 10**9  # between two clocks that are both set; TAI is 37 s ahead of UTC
ANY_TIME = -2  # in place of a capture time, for a trailer that needs no comparing with one
