/* Turns a window's onsets into pulses: the lines of the rows that the basis alone cannot carry. */

#include <math.h>

#include "vector.h"

static const float COUNTING[PADDED] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};

/* Adds the mean of scale * exp(rate * (t - peak)), cut to from <= t < to, in each cycle. */
INLINE void add_slope(float *effect, float from, float to, float peak, float rate, float scale)
{
    UNROLLED for (int i = 0; i < WINDOW; i += LANES) {
        const vf begin = load(COUNTING + i);
        const vf low = larger(begin, splat(from)), high = smaller(begin + 1.0f, splat(to));
        const vf length = larger(high - low, splat(0.0f));
        const vf bend = 1.0f + length * length * (rate * rate * (1.0f / 24));
        const vf middle = decay(((low + high) * 0.5f - peak) * rate);
        store(effect + i, load(effect + i) + middle * (length * bend * scale));
    }
}

INLINE void add_ramp(float *effect, const Driver *driver, float from, float peak, float top)
{
    if (peak > from)
        add_slope(effect, from, peak, peak, driver->rise_rate, top);
    if (peak < WINDOW)
        add_slope(effect, peak > from ? peak : from, WINDOW, peak, -driver->fall_rate, top);
}

INLINE float *effect_of(const Block *block, Window *window, int row)
{
    Lines *lines = &window->lines[block->drivers[row].sign];

    if (!window->line_of_row[row]) {
        const int line = lines->count++;
        window->line_of_row[row] = (int16_t)line;
        lines->rows[line] = (int16_t)row;
        lines->values[line] = block->weights[row];
        UNROLLED for (int i = 0; i < WINDOW; i += LANES)
            store(lines->effects[line] + i, splat(0.0f));
        prefetch(block->drivers[row].share);
    }
    return lines->effects[window->line_of_row[row]];
}

INLINE float short_term_height(const Driver *driver, BlockState *state, int row, double now)
{
    const float faded = (float)(now - state->charged_at[row]) * driver->recovery_rate;
    const float charge = state->charge[row] * first(decay(splat(-faded)));
    const float height = driver->base + driver->slope * charge;

    state->charge[row] = charge + driver->use * (1.0f - charge);
    state->charged_at[row] = now;
    return height > 0.0f ? height : 0.0f;
}

INLINE void fire(const Block *block, BlockState *state, Window *window, Onset *onset)
{
    const int row = onset->row;
    const float at = onset->at;
    const Driver *driver = &block->drivers[row];
    Ramp *ramp = &state->ramps[row];
    const float old_peak = (float)(ramp->peak - (double)window->start), old_top = ramp->top;
    const float fallen = (at - old_peak) * driver->fall_rate;
    float peak = at, height = 1.0f, climb = fallen;

    if (driver->use > 0.0f)
        height = short_term_height(driver, state, row, (double)window->start + at);
    onset->height = height;
    if (block->pulses_add) {
        ramp->top = old_top * first(decay(splat(-fallen))) + height;
    } else if (fallen <= 0.0f || height == 0.0f) {
        return; /* still rising, and it cannot pass its top */
    } else {
        if (height != old_top && (climb += logf(height / old_top)) <= 0.0f)
            return; /* what is left of the last pulse is higher than this one */
        peak += (climb < block->ramp_depth ? climb : block->ramp_depth) / driver->rise_rate;
        ramp->top = height;
    }
    ramp->peak = (double)window->start + peak;
    if (!driver->has_synapses)
        return;

    /* The weights are seldom in the nearest cache, and are needed once all pulses are known. */
    UNROLLED for (int lane = 0; lane < COLUMNS; lane += 16)
        prefetch(block->weights[row] + lane);
    float *effect = effect_of(block, window, row);
    if (!block->pulses_add)
        add_slope(effect, at, WINDOW, old_peak, -driver->fall_rate, -old_top);
    add_ramp(effect, driver, at, peak, height);
}

/* At the window's end, takes the row's last pulse out of the basis and puts a falling one in. */
INLINE void hand_over(const Block *block, BlockState *state, Window *window, int row, float *effect)
{
    const Driver *driver = &block->drivers[row];
    const float *rates = block->rates[driver->sign];
    Ramp *ramp = &state->ramps[row];
    const int64_t end = window->start + WINDOW;
    const float past_peak = (float)((double)end - ramp->peak);
    const float age = (float)(end - ramp->handed_at);
    /* Whether it is falling cannot be predicted, so this is arithmetic and not a branch. */
    const int falling = past_peak >= 0.0f;
    const float level = falling * ramp->top * first(decay(splat(-past_peak * driver->fall_rate)));

    state->unhanded[state->unhanded_count] = (int16_t)row;
    state->unhanded_count += !falling;
    for (int k = 0; k < block->terms[driver->sign]; k += LANES) {
        const vf left = ramp->handed_level * decay(load(rates + k) * -age);
        store(effect + PADDED + k, load(driver->share + k) * (level - left));
    }
    ramp->handed_level = level;
    ramp->handed_at = end;
}

INLINE void collect_pulses(const Block *block, BlockState *state, Window *window)
{
    for (int sign = 0; sign < SIGNS; sign++)
        window->lines[sign].count = block->terms[sign];
    for (int i = 0; i < state->unhanded_count; i++) {
        const int row = state->unhanded[i];
        const Ramp *ramp = &state->ramps[row];
        const float peak = (float)(ramp->peak - (double)window->start);
        add_ramp(effect_of(block, window, row), &block->drivers[row], 0.0f, peak, ramp->top);
    }
    for (int s = 0; s < WINDOW; s++)
        window->last_in_cycle[s] = -1;
    for (int i = 0; i < window->onset_count; i++) {
        Onset *onset = &window->onsets[i];
        fire(block, state, window, onset);
        if (block->pulses_add) {
            onset->earlier = window->last_in_cycle[(int)onset->at];
            window->last_in_cycle[(int)onset->at] = i;
        }
    }

    state->unhanded_count = 0;
    for (int sign = 0; sign < SIGNS; sign++) {
        Lines *lines = &window->lines[sign];
        for (int line = block->terms[sign]; line < lines->count; line++) {
            hand_over(block, state, window, lines->rows[line], lines->effects[line]);
            window->line_of_row[lines->rows[line]] = 0;
        }
    }
}
