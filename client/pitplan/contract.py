"""Figures that both ends of the API hold to, and that a .proto cannot state. The service imports this too."""

# The most that a case may hold. The client stops reading a file that is past them, and the service refuses the case.
MOST_BLOCKS = 20_000_000
MOST_PERIODS = 1_000
MOST_LIMITS = 10_000
MOST_GRADE_COLUMNS = 2_000

TONNES_PER_POUND = 0.45359237e-3
TONNES_PER_TROY_OUNCE = 31.1034768e-6
TONNES_PER_SHORT_TON = 2000 * TONNES_PER_POUND
TONNES_PER_BARREL = 0.158987  # of bitumen, at 1 t/m3

# The units that `Deposit.grade_units` may name, in weight percent.
GRADE_UNITS = {
    "%": 1.0,
    "fraction": 100.0,
    "g/t": 1e-4,
    "ppm": 1e-4,
    "ppb": 1e-7,
    "oz/ton": 100 * TONNES_PER_TROY_OUNCE / TONNES_PER_SHORT_TON,
}
