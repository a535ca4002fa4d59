"""The PyNN back-end. Scripts reach it as ``pyNN.hardware``."""
