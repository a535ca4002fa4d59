"""The words that the lab's software wrote, and what is needed to compare ours with them."""

import gzip
import json
import re
from functools import cache

import numpy as np

from pyhal.chip.lab_config_text import parse_settings
from pyhal.chip.lab_settings import codes_of
from pyhal.chip.revision import REVISIONS
from pyhal.chip.words.sequencer import Sequencer
from tests.reference_data import reference_file

FULL_WAIT = 0xFFFF2


def text_of(name):
    data = reference_file(f"chip-protocol/{name}").read_bytes()
    return (gzip.decompress(data) if name.endswith(".gz") else data).decode()


@cache
def cases(name):
    return json.loads(text_of(f"{name}.json"))


def words(hex_words):
    return np.array([int(word, 16) for word in hex_words], np.uint64)


def closed(program):
    """With what the board's driver adds: a wait of 64 cycles, and one of 1 for an even length."""
    return np.append(program, np.array([0x3F2, 0x2], np.uint64)[: 2 - len(program) % 2])


def with_wrapped_waits(program):
    """The lab's defect: of a long wait, only what is over a multiple of 65536 cycles is left."""
    return program[program != FULL_WAIT]


def initialised(revision=5):
    chip = Sequencer(REVISIONS[str(revision)])
    chip.initialise()
    return chip


def lab_config(case):
    """With the voltages through the lab's calibration, by the lab's formula."""
    settings = parse_settings(text_of(case["config"]))
    config = settings.to_config()
    if number := case["calibration_nr"]:
        entry = text_of("spikeycalib.xml").split(f'nr="{number}"')[1]
        slope, offset = (
            np.float32(re.search(f"<{tag}>(.*?)<", entry, re.S)[1].split(";")[:50]).reshape(2, 25)
            for tag in ("slope", "offset")
        )
        volts = np.float32(settings.values["vout"]) / slope - offset
        config.vout = codes_of(volts, config.irefdac, inverted=False)
    return config


def after_random_config():
    """The sequencer, and the programs that have brought the chip to its state."""
    chip = Sequencer(REVISIONS["5"])
    config = lab_config(cases("configs")["config-random-rev5-cal503"])
    return chip, [chip.initialise(), chip.analog_part(config), chip.digital_part(config)]
