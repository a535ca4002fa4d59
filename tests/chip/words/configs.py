"""Made-up configurations."""

from dataclasses import fields

import numpy as np

from pyhal.chip.config import ROW_EXCITATORY, ROW_INHIBITORY, ChipConfig


def random_config(seed):
    """Every code and bit is random, but that no row has both signs and none is swept."""
    rng, config = np.random.default_rng(seed), ChipConfig()
    for each in fields(config):
        if each.metadata and not each.name.startswith("stdp"):
            array = getattr(config, each.name)
            array[...] = rng.integers(each.metadata["largest"] + 1, size=array.shape)
    config.row_config[config.row_config & ROW_INHIBITORY != 0] &= 0xFF ^ ROW_EXCITATORY
    return config
