/* Sums the conductances of a tile of neurons over a window.
 *
 * This is a small matrix product. Each line (one of the basis's sums, or the weights of a row with
 * a pulse) is multiplied by its effect: its mean in each cycle, then what it hands to each sum.
 */

#include "ramps.h"

/* STRIP effects times VECTORS vectors of neurons fill the registers. */
enum { VECTORS = LANES == 16 ? 4 : 2, TILE = VECTORS * LANES };

INLINE int place_of(int effect) { return effect < WINDOW ? effect : PADDED + effect - WINDOW; }

INLINE void multiply_strip(const Lines *lines, int lane, int from, vf totals[STRIP][VECTORS])
{
    UNROLLED for (int e = 0; e < STRIP; e++)
        UNROLLED for (int j = 0; j < VECTORS; j++)
            totals[e][j] = splat(0.0f);
    for (int i = 0; i < lines->count; i++) {
        vf values[VECTORS];
        UNROLLED for (int j = 0; j < VECTORS; j++)
            values[j] = load(lines->values[i] + lane + j * LANES);
        UNROLLED for (int e = 0; e < STRIP; e++)
            UNROLLED for (int j = 0; j < VECTORS; j++)
                totals[e][j] += values[j] * lines->effects[i][place_of(from + e)];
    }
}

/* The sums can be updated in place: after the last cycle, each one only affects itself. */
INLINE void sum_conductance(const Lines *lines, float sums[][COLUMNS], int terms, int lane,
                            float g[WINDOW][TILE])
{
    vf totals[STRIP][VECTORS];

    UNROLLED for (int from = 0; from < WINDOW; from += STRIP) {
        multiply_strip(lines, lane, from, totals);
        UNROLLED for (int e = 0; e < STRIP; e++) {
            float *to = from + e < WINDOW ? g[from + e] : sums[from + e - WINDOW] + lane;
            UNROLLED for (int j = 0; j < VECTORS; j++)
                store(to + j * LANES, totals[e][j]);
        }
    }
    UNROLLED for (int term = STRIP - WINDOW % STRIP; term < MAX_TERMS; term += STRIP) {
        if (term >= terms)
            return;
        multiply_strip(lines, lane, WINDOW + term, totals);
        UNROLLED for (int e = 0; e < STRIP; e++)
            UNROLLED for (int j = 0; j < VECTORS; j++)
                store(sums[term + e] + lane + j * LANES, totals[e][j]);
    }
}
