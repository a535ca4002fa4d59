"""Software stand-ins for the board and the oscilloscope, which speak the real protocols."""
