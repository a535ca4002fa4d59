/* Tells which of the compiled kernels this processor can run. */

#include <stddef.h>

#include "types.h"

void advance_block_avx512(const Block *, BlockState *, Window *);
void advance_block_avx2(const Block *, BlockState *, Window *);
void advance_block_portable(const Block *, BlockState *, Window *);

/* By rank, fastest first; NULL if it cannot run here. */
static AdvanceBlock kernel_at(int rank)
{
#if HAS_X86_KERNELS
    const int has_avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    if (rank == 0 && has_avx2 && __builtin_cpu_supports("avx512f"))
        return advance_block_avx512;
    if (rank == 1 && has_avx2)
        return advance_block_avx2;
#endif
    return rank == 2 ? advance_block_portable : NULL;
}

#if defined(__x86_64__) || defined(_M_X64)
#include <xmmintrin.h>
/* Decayed sums would turn into denormals, which are a hundred times slower. */
static unsigned flush_denormals(void)
{
    const unsigned before = _mm_getcsr();
    _mm_setcsr(before | 0x8040);
    return before;
}
static void restore_denormals(unsigned before) { _mm_setcsr(before); }
#else
static unsigned flush_denormals(void) { return 0; }
static void restore_denormals(unsigned before) { (void)before; }
#endif
