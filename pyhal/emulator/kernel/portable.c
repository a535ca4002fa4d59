/* GCC and Clang map four lanes to SSE2 or NEON; other compilers get plain floats. */
#if !defined(LANES) && defined(__GNUC__)
#define LANES 4
#elif !defined(LANES)
#define LANES 1
#endif
#define TARGET
#define ADVANCE_BLOCK advance_block_portable
#include "membranes.h"
