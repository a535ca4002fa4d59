# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""How many events each bank should send when a burst may not fit before its deadline.

A bank's events fire on consecutive clocks, so they fall into known windows, and a word holds up
to three events of one window, at most two of them from one bank. A word with empty slots costs a
header as well. So at the end of each window there is a choice: pay for such words, or leave the
odd events out, which also gives up all that wait behind them in their banks. This is a branch
and bound over those choices, for each way to fill the word that earlier events left open.
"""

from pyhal.chip.link._packer cimport WINDOW_BITS, buffer_of, window_of

cdef enum:
    # Bounds the time for one choice; the best plan so far is used.
    MAX_VISITS = 400
    # One more event sent outweighs any number of banks that start on time.
    EVENT_SCORE = BANKS + 1


cdef struct Search:
    # Without the events that are being tried in the open word, as is ``events``.
    Burst *burst
    int64_t events
    int64_t words
    int word_window
    int joining
    int joiners[SLOTS]
    int64_t joiners_score
    int visits
    int64_t best_score
    Choice *best


cdef struct Plan:
    int64_t window
    int64_t words_left
    # By bank: the events of earlier windows, and the most that it may send in all.
    int64_t taken[BANKS]
    int64_t allowed[BANKS]


cdef void choose(Packer packer, Burst *burst, int64_t words, Choice *choice) noexcept nogil:
    """The best use of the open word and of so many more. Leaves ``burst`` as it was."""
    cdef Search search
    cdef int bank
    search.burst, search.words, search.word_window = burst, words, packer.word_window
    search.best, search.best_score = choice, -1
    search.events = search.joining = search.joiners_score = search.visits = choice.joining = 0
    for bank in range(burst.banks):
        search.events += burst.waiting[bank]
        choice.shares[bank] = 0
    fill_word(&search, (SLOTS - packer.word_events) % SLOTS, packer.word_buffers, 0)


cdef void fill_word(Search *search, int free_slots, int buffers, int first) noexcept nogil:
    """Fuller words are tried first, so that they win a tie."""
    cdef Burst *burst = search.burst
    cdef int bank, buffer, gain
    for bank in range(first, burst.banks if free_slots else 0):
        buffer = 1 << buffer_of(burst.bank[bank], burst.firing[bank])
        if (
            burst.waiting[bank] == 0
            or buffers & buffer
            or window_of(burst.firing[bank]) != search.word_window
        ):
            continue
        gain = EVENT_SCORE + (burst.firing[bank] == burst.clock)
        search.joiners[search.joining] = bank
        move_to_word(search, bank, 1, gain)
        fill_word(search, free_slots - 1, buffers | buffer, bank)
        move_to_word(search, bank, -1, -gain)

    cdef Plan plan
    plan.window = burst.clock >> WINDOW_BITS
    # A word that is left short ends its group, and the next one needs a header.
    plan.words_left = max(search.words - (free_slots > 0), 0)
    for bank in range(burst.banks):
        plan.taken[bank], plan.allowed[bank] = 0, burst.waiting[bank]
    visit(search, &plan, 0)


cdef inline void move_to_word(Search *search, int bank, int events, int gain) noexcept nogil:
    search.burst.waiting[bank] -= events
    search.burst.firing[bank] += events
    search.events -= events
    search.joining += events
    search.joiners_score += gain


cdef int64_t score(const Search *search, int64_t sent, const int64_t *shares) noexcept nogil:
    """Counts one event more than planned: the packer takes it even if its word comes too late."""
    cdef int bank, on_time = 0
    cdef bint spare_on_time = False
    for bank in range(search.burst.banks):
        if search.burst.waiting[bank] and search.burst.firing[bank] == search.burst.clock:
            if shares[bank]:
                on_time += 1
            else:
                spare_on_time = True
    sent = min(sent + 1, search.events)
    return search.joiners_score + sent * EVENT_SCORE + min(on_time + spare_on_time, sent)


cdef void visit(Search *search, const Plan *plan, int first_to_cut) noexcept nogil:
    cdef const Burst *burst = search.burst
    cdef int64_t window_end = (plan.window + 1) << WINDOW_BITS
    cdef int64_t here[BANKS]
    cdef int64_t sent = 0, supply = 0, events = 0, most = 0
    cdef int bank
    for bank in range(burst.banks):
        here[bank] = min(plan.allowed[bank], max(window_end - burst.firing[bank], 0))
        here[bank] -= plan.taken[bank]
        sent += plan.taken[bank]
        supply += plan.allowed[bank]
        events += here[bank]
        most = max(most, here[bank])
    cdef int64_t at_best = min(supply, sent + SLOTS * plan.words_left)
    if search.visits == MAX_VISITS or score(search, at_best, plan.allowed) <= search.best_score:
        return
    search.visits += 1

    cdef int64_t full_words = min(events // SLOTS, events - most, plan.words_left)
    cdef int64_t odd_events = events - SLOTS * full_words
    cdef int64_t words_left = plan.words_left - full_words
    # A short word holds two events and takes two words' time, but the last needs no header yet.
    cdef int64_t short_words = (odd_events + 1) // 2
    cdef Plan following = plan[0]
    if 2 * short_words < words_left and sent + events < supply:
        following.window += 1
        following.words_left = words_left - 2 * short_words
        for bank in range(burst.banks):
            following.taken[bank] += here[bank]
        visit(search, &following, 0)
    else:
        end_plan(search, plan, here, SLOTS * full_words + min(odd_events, (words_left + 1) & ~1))

    if odd_events == 0 or words_left == 0 or sent + events == supply:
        return
    cdef bint lopsided = events - most < events // SLOTS
    for bank in range(first_to_cut, burst.banks):
        if here[bank] and (here[bank] == most or not lopsided):
            following = plan[0]
            following.allowed[bank] = plan.taken[bank] + here[bank]
            following.allowed[bank] -= odd_events if lopsided else 1
            visit(search, &following, bank)
            if lopsided and odd_events > 1 and odd_events & 1:
                # Or keep the pairs, and leave out only the event that would be alone in its word.
                following.allowed[bank] += odd_events - 1
                visit(search, &following, bank)


cdef void end_plan(
    Search *search, const Plan *plan, const int64_t *here, int64_t events
) noexcept nogil:
    """End with so many events of this window, dealt evenly, since that fills words best."""
    cdef const Burst *burst = search.burst
    cdef int64_t shares[BANKS]
    cdef int64_t sent = events, turn = 0
    cdef int bank
    for bank in range(burst.banks):
        shares[bank] = plan.taken[bank]
        sent += shares[bank]
        if events and here[bank] and burst.firing[bank] == burst.clock and not shares[bank]:
            shares[bank] = 1
            events -= 1
    while events:
        for bank in range(burst.banks):
            if events and turn < here[bank] and shares[bank] == plan.taken[bank] + turn:
                shares[bank] += 1
                events -= 1
        turn += 1

    cdef int64_t reached = score(search, sent, shares)
    if reached > search.best_score:
        search.best_score = reached
        search.best.joining, search.best.joiners = search.joining, search.joiners
        for bank in range(burst.banks):
            search.best.shares[bank] = shares[bank]
