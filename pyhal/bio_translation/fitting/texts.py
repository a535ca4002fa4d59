"""For each limit, what is wrong and the way out."""

from pyhal.bio_translation.placement import Limit

ONE_KIND = "a row has one sign, tau_syn and plasticity"
_ROW_PER_BLOCK = "Each takes a row in every block where it has a target"
_SHARED_VOLTAGES = "v_rest (with i_offset), v_thresh, v_reset, e_rev_E and e_rev_I"
_SAME_KIND = "Give all synapses of a neuron one sign and plasticity, and its targets one tau_syn."

TEXTS = {
    Limit.NEURONS: (
        "the network has {needed:,} neurons, and the chip has {available} that work.",
        "Make the populations smaller.",
    ),
    Limit.VOLTAGE_GROUPS: (
        "the neurons need {needed:,} voltage groups, and the chip has {available}. A group is up "
        f"to 96 working neurons that share {_SHARED_VOLTAGES}.",
        "Give more neurons the same voltages, so that the sets fill whole groups; tau_m, "
        "tau_refrac and weights can differ freely.",
    ),
    Limit.FAN_IN: (
        "up to {needed:,} sources end on one neuron, and a block has {available} rows; this "
        "concerns {neurons}.",
        "Use fewer sources with larger weights, or merge Poisson sources by adding their rates.",
    ),
    Limit.FEEDBACK_FAN_IN: (
        "up to {needed:,} neurons end on one neuron, and {available} rows of a block can listen "
        "to neurons; this concerns {neurons}.",
        "Lower the connection probability and raise the weights.",
    ),
    Limit.ROWS: (
        "{senders} need at least {needed:,} rows, and the chip has {available}. "
        f"{_ROW_PER_BLOCK}.",
        "Use fewer sources, or let each reach only one half of the neurons.",
    ),
    Limit.FEEDBACK_ROWS: (
        "{neurons} with targets need at least {needed:,} feedback rows, and {available} are open "
        f"to them. {_ROW_PER_BLOCK}.",
        "Let fewer neurons have targets, or let each reach only one half of the neurons.",
    ),
    Limit.BLOCK_ROWS: (
        "voltages, pins or row kinds force neurons into one block, where {senders} "
        "need {needed:,} rows and {available} are open to them.",
        "Give those neurons fewer sources, or remove what holds them together.",
    ),
    Limit.BLOCK_NEURONS: (
        "voltages, pins or row kinds force {needed:,} neurons into one block, which has room for "
        "{available} of them.",
        f"Remove pins, or make the populations smaller. {_SAME_KIND}",
    ),
    Limit.ROW_KINDS: (
        "the synapses of one neuron need up to {needed} kinds of row, and a neuron has "
        f"{{available}} rows, one in each block; {ONE_KIND}. This concerns {{neurons}}, such as "
        "{cell}.",
        _SAME_KIND,
    ),
    Limit.INSEPARABLE: (
        "the synapses of {cell} need {needed} kinds of row, and it has {available} in each block; "
        f"{ONE_KIND}. Pins, or other neurons like it, keep its targets from being parted by kind. "
        "This concerns {neurons}.",
        _SAME_KIND,
    ),
    Limit.SHORT_TERM: (
        "the short-term settings need {needed} half blocks, and the chip has {available}. The 128 "
        "rows of a half block share one setting.",
        "Give more projections the same tau_rec and tau_facil, or make some static.",
    ),
    Limit.SHORT_TERM_FAN_IN: (
        "the short-term settings that end on one neuron need up to {needed} half blocks, and its "
        "block has {available}, of 128 rows each. This concerns {neurons}, such as {cell}.",
        "Give the projections onto a neuron at most two short-term settings, of up to 128 "
        "sources each.",
    ),
    Limit.PIN_RANGE: (
        "{cell} is pinned to neuron {pin}, and the chip has {available}, counted from 0. This "
        "concerns {neurons}.",
        "Pin to neurons from 0 to 383.",
    ),
    Limit.PIN_TWICE: (
        "up to {needed} cells are pinned to one neuron of the chip, such as {cell} to neuron "
        "{pin}. This concerns {neurons}.",
        "Pin each cell to a neuron of its own.",
    ),
    Limit.PIN_DEAD: (
        "{cell} is pinned to neuron {pin}, which is dead on this chip. This concerns {neurons}.",
        "Pin to other neurons, or remove the pins.",
    ),
    Limit.PIN_VOLTAGES: (
        "{neurons} with {needed} sets of voltages are pinned to the voltage group of neuron {pin}, "
        "which holds {available}. A group is the even, or the odd, neurons of a block.",
        "Pin neurons with other voltages to the other parity or block.",
    ),
    Limit.PIN_ROW: (
        "{cell} is pinned to neuron {pin}, from where it cannot reach all its targets: its row in "
        "their block is dead, or another pinned neuron needs it. This concerns {neurons}.",
        "Move or remove the pin. Neuron c of block 0 and neuron c XOR 1 of block 1 share one row "
        "in each block.",
    ),
    Limit.COMBINED: (
        "no placement exists: every way to share the neurons between the blocks exceeds a limit "
        "on rows, voltage groups or short-term settings.",
        "Use fewer sources, voltage sets, short-term settings or pins.",
    ),
}

# What the closest attempt can be short of.
SHORTAGES = {
    Limit.BLOCK_ROWS: "rows in one block",
    Limit.FEEDBACK_ROWS: "feedback rows",
    Limit.BLOCK_NEURONS: "neurons in one block",
}
