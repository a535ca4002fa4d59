from pyhal.emulator._kernel cimport Block, Sensors


cdef load_sensors(Sensors *sensors, Block *block, int index, columns, learning, correlation)
cdef read_levels(Sensors *sensors, int index, columns, levels)
cdef read_correlation(Sensors *sensors, int index, columns, correlation)
