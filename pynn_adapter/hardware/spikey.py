"""The module of the chip's lab, in the dialect of PyNN 0.6. ``docs/classic.md`` is the manual."""

import sys

from pynn_adapter.lab.module import install

install(sys.modules[__name__])
