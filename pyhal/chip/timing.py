"""The chip's time base. Events are timed in bins."""

BIN_NS = 0.3125
BINS_PER_CLOCK = 16
BINS_PER_CYCLE = 32
CYCLE_NS = BIN_NS * BINS_PER_CYCLE

# From an event, or a neuron's threshold crossing, to the start of the driver's ramp. Assumed:
# measurements only bound it below twice this.
DELAY_BINS = 320
