"""The chip's time base. Events are timed in bins."""

BIN_NS = 0.3125
BINS_PER_CLOCK = 16
BINS_PER_CYCLE = 32
CYCLE_NS = BIN_NS * BINS_PER_CYCLE

# From an event, or a neuron's threshold crossing, to the start of the driver's ramp. Assumed:
# measurements only bound it below twice this.
DELAY_BINS = 320

# The lab's software never lets the system time get further than this from the sync.
LATEST_BIN = 2**31


def cycles_to(time: int) -> int:
    """The whole cycles that it takes to pass a time."""
    return -(-time // BINS_PER_CYCLE)


def input_horizon(time: int) -> int:
    """Events from here on have no effect before ``time``."""
    return cycles_to(time) * BINS_PER_CYCLE - DELAY_BINS
