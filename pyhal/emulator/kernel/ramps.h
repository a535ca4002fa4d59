/* Turns a window's onsets into pulses. */

#include "vector.h"

static const float CYCLE_STARTS[PADDED] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};

/* Adds the mean of scale * exp(rate * (t - peak)), cut to from <= t < to, in each cycle. */
INLINE void add_slope(Pulse *pulse, float from, float to, float peak, float rate, float scale)
{
    for (int i = 0; i < WINDOW; i += LANES) {
        const vf begin = load(CYCLE_STARTS + i);
        const vf low = larger(begin, splat(from)), high = smaller(begin + 1.0f, splat(to));
        const vf length = larger(high - low, splat(0.0f));
        const vf bend = 1.0f + length * length * (rate * rate * (1.0f / 24));
        const vf middle = decay(((low + high) * 0.5f - peak) * rate);
        store(pulse->step_mean + i, load(pulse->step_mean + i) + middle * (length * bend * scale));
    }
}

INLINE void add_ramp(Pulse *pulse, const Driver *driver, float from, float peak, float top)
{
    if (peak > from)
        add_slope(pulse, from, peak, peak, driver->rise_rate, top);
    if (peak < WINDOW)
        add_slope(pulse, peak > from ? peak : from, WINDOW, peak, -driver->fall_rate, top);
}

INLINE Pulse *pulse_of(Window *window, int row, int sign)
{
    if (!window->pulse_of_row[row]) {
        const int index = window->pulse_count[sign]++;
        window->pulse_rows[sign][index] = (int16_t)row;
        window->pulse_of_row[row] = (int16_t)(index + 1);
        for (int i = 0; i < WINDOW; i += LANES)
            store(window->pulses[sign][index].step_mean + i, splat(0.0f));
    }
    return &window->pulses[sign][window->pulse_of_row[row] - 1];
}

INLINE void fire(const Block *block, BlockState *state, Window *window, int row, float at)
{
    const Driver *driver = &block->drivers[row];
    Ramp *ramp = &state->ramps[row];
    const float old_peak = (float)(ramp->peak - (double)window->start), old_top = ramp->top;
    const float fallen = (at - old_peak) * driver->fall_rate;
    float peak = at;

    if (block->pulses_add) {
        ramp->top = old_top * first(decay(splat(-fallen))) + 1.0f;
    } else if (fallen <= 0.0f) {
        return; /* still rising, and it cannot pass its top */
    } else {
        peak += (fallen < block->ramp_depth ? fallen : block->ramp_depth) / driver->rise_rate;
        ramp->top = 1.0f;
    }
    ramp->peak = (double)window->start + peak;
    if (!driver->has_synapses)
        return;

    Pulse *pulse = pulse_of(window, row, driver->sign);
    if (!block->pulses_add)
        add_slope(pulse, at, WINDOW, old_peak, -driver->fall_rate, -old_top);
    add_ramp(pulse, driver, at, peak, 1.0f);
}

/* At the window's end, takes the row's last pulse out of the basis and puts a falling one in. */
INLINE void hand_over(const Block *block, BlockState *state, Window *window, int row, Pulse *pulse)
{
    const Driver *driver = &block->drivers[row];
    const float *rates = block->basis[driver->sign].rate;
    Ramp *ramp = &state->ramps[row];
    const int64_t end = window->start + WINDOW;
    const float past_peak = (float)((double)end - ramp->peak);
    const float age = (float)(end - ramp->handed_at);
    float level = 0.0f;

    if (past_peak >= 0.0f)
        level = ramp->top * first(decay(splat(-past_peak * driver->fall_rate)));
    else
        state->unhanded[state->unhanded_count++] = (int16_t)row;
    for (int k = 0; k < block->terms[driver->sign]; k += LANES) {
        const vf left = ramp->handed_level * decay(load(rates + k) * -age);
        store(pulse->handover + k, load(driver->share + k) * (level - left));
    }
    ramp->handed_level = level;
    ramp->handed_at = end;
}

INLINE void collect_pulses(const Block *block, BlockState *state, Window *window)
{
    window->pulse_count[0] = window->pulse_count[1] = 0;
    for (int i = 0; i < state->unhanded_count; i++) {
        const int row = state->unhanded[i];
        const Driver *driver = &block->drivers[row];
        const Ramp *ramp = &state->ramps[row];
        const float peak = (float)(ramp->peak - (double)window->start);
        add_ramp(pulse_of(window, row, driver->sign), driver, 0.0f, peak, ramp->top);
    }
    for (int i = 0; i < window->onset_count; i++)
        fire(block, state, window, window->onsets[i].index, window->onsets[i].at);

    state->unhanded_count = 0;
    for (int sign = 0; sign < SIGNS; sign++) {
        for (int i = 0; i < window->pulse_count[sign]; i++) {
            const int row = window->pulse_rows[sign][i];
            hand_over(block, state, window, row, &window->pulses[sign][i]);
            window->pulse_of_row[row] = 0;
        }
    }
}
