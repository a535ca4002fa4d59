/* Takes a block's neurons through a window. Each instruction set's file includes this one. */

#include "conductances.h"
#include "correlation.h"

/* Rounding must not push a spike into the next cycle, which may belong to the next run. */
#define LAST_MOMENT(end) ((end) - 1.0f / 1024)

typedef struct {
    float g[SIGNS][WINDOW][TILE];
    float v[WINDOW + 1][TILE];
    float leak_current[TILE];
} Tile;

/* g / (1 - exp(-g)) to third order. It stays above g, so that no step overshoots. */
INLINE vf inertia(vf g) { return 1.0f + g * smaller(0.5f + g * (1.0f / 12), splat(1.0f)); }

/* Up to this conductance, a series for 1 / inertia errs by a microsecond at most. */
#define MODERATE_G 0.5f
/* The shortest pulse keeps more than this part of its height for a cycle. */
#define LEAST_KEPT 0.6f

/* Returns the highest voltage. The last two arguments are constants, so each use is its own loop;
 * where two of the loops apply, they give the same bits. `largest_g` sees every other cycle. */
INLINE vf take_steps(const Block *block, Tile *tile, int lane, int i, vf release, vf *largest_g,
                     int held, int any_g)
{
    const vf leak = load(block->leak + lane), e_exc = load(block->e_rev[0] + lane);
    const vf leak_current = load(tile->leak_current + i);
    vf v = load(tile->v[0] + i), highest = v;

    UNROLLED for (int s = 0; s < WINDOW; s++) {
        const vf g_exc = load(tile->g[0][s] + i), g = leak + load(tile->g[1][s] + i) + g_exc;
        const vf free = held ? smaller(larger((s + 1.0f) - release, splat(0.0f)), splat(1.0f))
                             : splat(1.0f);
        const vf x = free * g;
        vf step = 1.0f + x * (x * (1.0f / 6) - 0.5f);
        if (any_g)
            step = where_above(x, splat(MODERATE_G), 1.0f / inertia(x), step);
        v += free * step * (leak_current + g_exc * e_exc - g * v);
        store(tile->v[s + 1] + i, v);
        highest = larger(highest, v);
        if (s % 2)
            *largest_g = larger(*largest_g, g);
    }
    return highest;
}

/* Integrates the vector at `i` as if no neuron fired; returns the lanes that passed threshold. */
INLINE unsigned integrate(const Block *block, const BlockState *state, const Window *window,
                          Tile *tile, int lane, int i)
{
    const vf release = load(state->release + lane);
    vf leak_current = load(block->leak + lane) * load(block->e_leak + lane);
    vf largest_g = splat(0.0f), highest;

    if (block->noise > 0.0f) {
        const vu key = load_bits(block->noise_key + lane) ^ window->noise_key;
        leak_current += noise_from(key) * (block->noise * (1.0f / WINDOW));
    }
    store(tile->leak_current + i, leak_current);
    store(tile->v[0] + i, load(state->v + lane));
    if (lanes_above(release, splat(0.0f)))
        highest = take_steps(block, tile, lane, i, release, &largest_g, 1, 0);
    else
        highest = take_steps(block, tile, lane, i, release, &largest_g, 0, 0);
    if (lanes_above(largest_g, splat(LEAST_KEPT * MODERATE_G)))
        highest = take_steps(block, tile, lane, i, release, &largest_g, 1, 1);
    return lanes_above(highest, load(block->threshold + lane));
}

/* With adding pulses the conductance jumps, and the membrane turns a corner inside the cycle.
 * Traces it at PADDED points, and returns the part of the way at which it has risen by `gap`. */
INLINE float part_past_corners(const Block *block, const Window *window, int neuron, int cycle,
                               float from, float gap, float rise, float bend)
{
    const float length = cycle + 1.0f - from, per_length = 1.0f / length;
    float risen[PADDED + 1];
    unsigned above = 1u << (PADDED - 1);

    risen[0] = 0.0f;
    UNROLLED for (int i = 0; i < PADDED; i += LANES) {
        const vf part = (load(COUNTING + i) + 1.0f) * (1.0f / PADDED);
        vf curve = rise * part * (1.0f + bend * (1.0f - part));
        for (int k = window->last_in_cycle[cycle]; k >= 0; k = window->onsets[k].earlier) {
            const Onset *onset = &window->onsets[k];
            const float corner = onset->at > from ? (onset->at - from) * per_length : 0.0f;
            const float e_rev = block->e_rev[block->drivers[onset->row].sign][neuron];
            const float slope = block->weights[onset->row][neuron] * onset->height * length
                                * (e_rev - block->threshold[neuron]);
            curve += slope * (larger(part - corner, splat(0.0f)) - (1.0f - corner) * part);
        }
        store(risen + 1 + i, curve);
        above |= lanes_above(curve, splat(gap)) << i;
    }
    const int i = lowest_bit(above);
    const float between = risen[i + 1] > gap ? (gap - risen[i]) / (risen[i + 1] - risen[i]) : 1.0f;
    return (i + between) * (1.0f / PADDED);
}

/* When the membrane, going from `before` at `from` to `after` at the cycle's end, met threshold. */
INLINE float crossing(const Block *block, const Window *window, int neuron, int cycle, float from,
                      float before, float after, float g)
{
    const float gap = block->threshold[neuron] - before, rise = after - before;
    const float end = cycle + 1.0f, length = end - from, bend = 0.5f * g * length;
    float part;

    if (gap < 0.0f)
        part = 0.0f;
    else if (window->last_in_cycle[cycle] >= 0)
        part = part_past_corners(block, window, neuron, cycle, from, gap, rise, bend);
    else
        part = gap / (rise + bend * (rise - gap));
    const float at = from + length * part;
    return at < LAST_MOMENT(end) ? at : LAST_MOMENT(end);
}

/* Redoes the tile's neuron `i` from its first threshold crossing on. */
INLINE void spike(const Block *block, BlockState *state, Window *window, Tile *tile, int neuron,
                  int i)
{
    const float threshold = block->threshold[neuron], reset = block->reset[neuron];
    float release = state->release[neuron];
    unsigned above = tile->v[0][i] > threshold;

    UNROLLED for (int s = 0; s < WINDOW; s++)
        above |= (unsigned)(tile->v[s + 1][i] > threshold) << s;
    int s = lowest_bit(above);
    if (s >= window->cycles)
        return;
    float v = tile->v[s][i];

    while (s < window->cycles && release < window->cycles) {
        const float end = s + 1.0f;
        if (release < end) {
            const float g_exc = tile->g[0][s][i], g_inh = tile->g[1][s][i];
            const float g = block->leak[neuron] + g_exc + g_inh;
            const float current = tile->leak_current[i] + g_exc * block->e_rev[0][neuron];
            const float from = release > s ? release : s, before = v;
            v += (end - from) / first(inertia(splat((end - from) * g))) * (current - g * v);
            if (v > threshold || before > threshold) {
                const float at = crossing(block, window, neuron, s, from, before, v, g);
                window->spikes[window->spike_count++] = (Spike){at, neuron};
                release = at + block->refractory[neuron];
                v = reset;
                continue;
            }
        }
        tile->v[++s][i] = v;
    }
    /* Refractory for the rest of the window. Filling the trace is slow, and rarely needed. */
    for (; block->probed && s < window->cycles; s++)
        tile->v[s + 1][i] = v;
    state->v[neuron] = v;
    state->release[neuron] = release;
}

INLINE void keep_traces(Window *window, const Tile *tile, int lane, int i)
{
    for (int s = 0; s < WINDOW; s++) {
        store(window->v_trace[s] + lane, load(tile->v[s + 1] + i));
        for (int sign = 0; sign < SIGNS; sign++)
            store(window->g_trace[sign][s] + lane, load(tile->g[sign][s] + i));
    }
}

TARGET void ADVANCE_BLOCK(const Block *block, BlockState *state, Window *window)
{
    const int cycles = window->cycles;
    CACHE_ALIGNED Tile tile;

    if (window->sensors)
        correlate(window->sensors, block->lanes, cycles);
    collect_pulses(block, state, window);
    window->spike_count = 0;
    for (int lane = 0; lane < block->lanes; lane += TILE) {
        const int width = block->lanes - lane < TILE ? block->lanes - lane : TILE;
        uint64_t fired = 0;

        for (int sign = 0; sign < SIGNS; sign++)
            sum_conductance(&window->lines[sign], state->sums[sign], block->terms[sign], lane,
                            tile.g[sign]);
        for (int i = 0; i < width; i += LANES) {
            fired |= (uint64_t)integrate(block, state, window, &tile, lane + i, i) << i;
            store(state->v + lane + i, load(tile.v[cycles] + i));
            for (int sign = 0; sign < SIGNS; sign++)
                store(state->conductance[sign] + lane + i, load(tile.g[sign][cycles - 1] + i));
        }
        for (; fired; fired &= fired - 1)
            spike(block, state, window, &tile, lane + lowest_bit(fired), lowest_bit(fired));
        for (int i = 0; block->probed && i < width; i += LANES)
            keep_traces(window, &tile, lane + i, i);
    }
    for (int lane = 0; lane < block->lanes; lane += LANES)
        store(state->release + lane,
              larger(load(state->release + lane) - (float)cycles, splat(0.0f)));
    if (window->sensors && cycles == WINDOW)
        end_window(window->sensors, block, state, window->start + WINDOW);
}
