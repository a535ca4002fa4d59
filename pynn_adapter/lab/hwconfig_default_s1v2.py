"""The constants that scripts take from the lab's module of this name. Currents are in µA."""

from pyhal.chip import geometry as _chip

numPresyns = _chip.ROWS
numBlocks = _chip.BLOCKS
neuronsPerBlock = _chip.COLUMNS
numNeurons = _chip.NEURONS
numExternalInputs = _chip.DRIVERS
numVout = 25

currentMin = 0.02
currentMax = 2.5
iLeak_base = 0.01
icb_base = 0.2
drvirise = 1.0
drviout_base = {"exc": 1.5, "inh": 1.5}
drvifall_base = {"exc": 1.0, "inh": 1.0}
adjdel = 2.5

vm = 0.3
tsense = 150.0
tpcsec = 30.0
tpcorperiod = 360.0
autoSTDPFrequency = 15.0
