"""The lab's translation: a fixed voltage map, fixed weight steps, and places in order of creation.

Networks that were tuned on the lab's software keep their meaning under it. ``docs/lab-policy.md``
describes it.
"""

from pyhal.bio_translation.lab.mapping import map_as_the_lab
from pyhal.bio_translation.lab.policy import LabPolicy

__all__ = ["LabPolicy", "map_as_the_lab"]
