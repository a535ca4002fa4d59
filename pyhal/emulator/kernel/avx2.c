#include "types.h"

#if HAS_X86_KERNELS
#define LANES 8
#define TARGET __attribute__((target("avx2,fma")))
#define ADVANCE_BLOCK advance_block_avx2
#include "membranes.h"
#endif
