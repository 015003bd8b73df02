"""The largest and smallest systems that are accepted. ``docs/limits.md`` lists them for users."""

MAX_LENGTH = 10**7
MAX_SWEEP = 10**7  # values of one parameter
MIN_RATE, MAX_RATE = 1e-12, 1e12
MAX_TIME = 1e18
MAX_WEIGHT = 1e100  # so that the squares of a signal stay finite
MAX_V = 30
MAX_EXPONENT = 40  # of a contact factor; products with the rates then stay within float32
