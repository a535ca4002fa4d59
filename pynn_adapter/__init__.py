"""PyNN on top of PyHAL. Users reach it as ``pyNN.hardware``; nothing is public by this name."""
