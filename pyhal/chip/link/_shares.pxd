from libc.stdint cimport int64_t

from pyhal.chip.link._packer cimport BANKS, Packer
from pyhal.chip.link._program cimport SLOTS


cdef struct Burst:
    # The unsent events of one clock, by bank. Only the first ``banks`` entries are in use.
    int64_t clock
    int banks
    int bank[BANKS]
    int64_t waiting[BANKS]
    # When a bank's next event would fire. Those behind it follow one a clock.
    int64_t firing[BANKS]


cdef struct Choice:
    # The entries whose next events go into the open word, then how many more each entry sends.
    int joining
    int joiners[SLOTS]
    int64_t shares[BANKS]


cdef void choose(Packer packer, Burst *burst, int64_t words, Choice *choice) noexcept nogil
