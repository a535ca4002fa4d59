#include "types.h"

#if HAS_X86_KERNELS
#define LANES 16
#define TARGET __attribute__((target("avx512f,avx2,fma")))
#define ADVANCE_BLOCK advance_block_avx512
#include "membranes.h"
#endif
