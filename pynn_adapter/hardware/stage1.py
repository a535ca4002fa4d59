"""``pyNN.hardware``, plus the old spellings and the lab's names where they do not conflict."""

import sys

import pynn_adapter.hardware
from pynn_adapter.classic.module import install

install(sys.modules[__name__], pynn_adapter.hardware, old_wins=False)
