from libc.stdint cimport int64_t

from pyhal.emulator._kernel cimport Block, BlockState, Window


cdef load_block(Block *block, BlockState *state, Window *window, int index,
                const int64_t[::1] neurons, circuits, held)
