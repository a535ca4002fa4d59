/* The synapses' correlation sensors, and the controller that turns their charge into new levels.
 *
 * A row's and a neuron's last spike are kept as exp(time / tau), counted from the window's start.
 * The larger of two is then the later spike, and their ratio is the charge of the pair.
 */

#include <math.h>
#include <stdlib.h>

#include "vector.h"

static int by_value(const void *a, const void *b)
{
    return *(const int32_t *)a - *(const int32_t *)b;
}

INLINE void sort_moments(int32_t *moments, int count)
{
    if (count > 64) {
        qsort(moments, (size_t)count, sizeof *moments, by_value);
        return;
    }
    for (int i = 1; i < count; i++) {
        const int32_t moment = moments[i];
        int place = i;
        for (; place && moments[place - 1] > moment; place--)
            moments[place] = moments[place - 1];
        moments[place] = moment;
    }
}

/* A spike pairs with each last spike of the other side that came after its own last one. */
INLINE void pair_up(float *charges, const float *others, int from, int to, float own, float scale)
{
    for (int i = from - from % LANES; i < to; i += LANES) {
        const vf other = load(others + i);
        store(charges + i, load(charges + i) + if_above(other, splat(own)) * scale);
    }
}

INLINE void visit(Sensors *sensors, int lanes, int row)
{
    int changed = 0;

    for (int lane = 0; lane < lanes; lane++) {
        float *causal = &sensors->causal[lane][row], *acausal = &sensors->acausal[row][lane];
        const float excess = *causal * sensors->pair_volts[1] - *acausal * sensors->pair_volts[0];
        if (fabsf(excess) > sensors->threshold) {
            sensors->levels[row][lane] = sensors->table[excess > 0][sensors->levels[row][lane]];
            *causal = *acausal = 0.0f;
            changed = 1;
        }
    }
    sensors->changed_count += changed && !sensors->changed[row];
    sensors->changed[row] |= (uint8_t)changed;
}

INLINE void correlate(Sensors *sensors, int lanes, int cycles)
{
    sort_moments(sensors->moments, sensors->moment_count);
    for (int i = 0; i < sensors->moment_count; i++) {
        const int32_t moment = sensors->moments[i];
        const int bin = moment >> MOMENT_BIN_SHIFT, index = moment & (POST - 1);
        /* A window that was cut short is done again, but its spikes have been counted. */
        if (bin < sensors->bins_done)
            continue;
        const float now = sensors->growth[bin];
        if (moment & VISIT) {
            visit(sensors, lanes, index);
        } else if (moment & POST) {
            pair_up(sensors->causal[index], sensors->pre, sensors->first_row, sensors->stop_row,
                    sensors->post[index], 1.0f / now);
            sensors->post[index] = now;
        } else {
            /* Within one bin the presynaptic spike counts as the earlier. */
            pair_up(sensors->acausal[index], sensors->post, 0, lanes,
                    sensors->pre[index] * 0.99999f, 1.0f / now);
            sensors->pre[index] = now;
        }
    }
    sensors->moment_count = 0;
    sensors->bins_done = cycles * BINS % WINDOW_BINS;
}

/* The basis carries a falling ramp with the weights that it was handed over with. */
INLINE void change_weights(Sensors *sensors, const Block *block, BlockState *state, int row,
                           int64_t now)
{
    const Driver *driver = &block->drivers[row];
    const Ramp *ramp = &state->ramps[row];
    float *weights = sensors->weights[row], change[COLUMNS];

    for (int lane = 0; lane < block->lanes; lane++) {
        const float weight = sensors->unit[row][lane] * sensors->levels[row][lane];
        change[lane] = weight - weights[lane];
        weights[lane] = weight;
    }
    for (int k = 0; k < block->terms[driver->sign]; k++) {
        const float fallen = block->rates[driver->sign][k] * (float)(now - ramp->handed_at);
        const float left = driver->share[k] * ramp->handed_level * first(decay(splat(-fallen)));
        for (int lane = 0; lane < block->lanes; lane++)
            state->sums[driver->sign][k][lane] += left * change[lane];
    }
}

/* New levels act from the end of the window in which they were found. */
INLINE void end_window(Sensors *sensors, const Block *block, BlockState *state, int64_t now)
{
    const float fading = 1.0f / sensors->growth[WINDOW_BINS];

    for (int i = 0; i < ROWS; i += LANES)
        store(sensors->pre + i, load(sensors->pre + i) * fading);
    for (int i = 0; i < COLUMNS; i += LANES)
        store(sensors->post + i, load(sensors->post + i) * fading);
    for (int row = 0; sensors->changed_count; row++) {
        if (sensors->changed[row]) {
            change_weights(sensors, block, state, row, now);
            sensors->changed[row] = 0;
            sensors->changed_count--;
        }
    }
}
