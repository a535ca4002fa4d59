"""``pyNN.hardware.spikey``: the module of the chip's lab, in the dialect of PyNN 0.6."""
