"""The sessions in Davison et al. 2009 and in PyNN's old user guide, read from those texts."""

import ast
import re

import numpy as np
import pytest

from tests.pynn_adapter.scripted import attempt, ran
from tests.reference_data import reference_file

pytestmark = pytest.mark.filterwarnings(
    "ignore::pyhal.MappingWarning", "ignore::DeprecationWarning"
)


def statements(name):
    """Each with the text that follows it. Only Python 2's print is converted."""
    text = reference_file(f"../papers/{name}").read_text(encoding="utf-8")
    for first, more, output in re.findall(
        r"^>>> (.*\n)((?:\.\.\. .*\n)*)((?:(?!>>>|```|\n).*\n)*)", text, re.MULTILINE
    ):
        code = first + re.sub(r"(?m)^\.\.\. ", "", more)
        yield re.sub(r"^print (.*)", r"(\1)", code), output.strip()


def example(number):
    codes = [code for code, _ in statements("davison-2009-pynn.txt")]
    ends = [0] + [position + 1 for position, code in enumerate(codes) if code == "end()\n"]
    return "".join(codes[ends[number - 1] : ends[number]])


def test_the_first_example_gives_one_membrane_on_every_target():
    traces = {}
    for target in ("nest", "neuron", "brian2", "emulator:ideal"):
        outcome = ran(example(1), target)
        assert outcome.names["ifcell"].tau_m == 12.5
        traces[target] = np.loadtxt("ifcell.dat")[:, 0]
    assert "offset-folded" in {each.code for each in outcome.findings}
    # After the input, i_offset alone holds it at v_rest + I tau_m / cm.
    assert traces["nest"][-1] == pytest.approx(-65 + 0.11 * 12.5, abs=0.02)
    assert traces["nest"].max() > -62
    assert max(np.abs(traces["nest"] - each).mean() for each in traces.values()) < 0.3


def test_the_second_example_runs_on_nest_and_is_refused_by_the_chip():
    failure = attempt(example(2), "emulator").failure
    assert failure.kind == "refused"
    assert re.search(r"5,000 neurons.*384.*\[too-many-neurons\]", failure.message, re.DOTALL)

    outcome = ran(example(2).replace("run(1000.0)", "run(20.0)"), "nest")
    excitatory, inhibitory = outcome.recorded
    assert (len(excitatory.spiking), len(inhibitory.spiking)) == (1000, 1000)
    assert len(outcome.names["e2e"]) == pytest.approx(0.02 * 4000**2, rel=0.01)
    assert len(outcome.names["pI"].getSpikes()) == inhibitory.counts.sum() > 100
    assert excitatory.traces["v"].values.shape == (201, 2)


def guide_as_one_script():
    """Notes the value of each expression, and the errors that the guide prints."""
    lines, expected = ["values = []"], []
    for code, output in statements("pynn-classic-user-guide.txt"):
        if output.startswith("Traceback"):
            expected.append(output.splitlines()[-1].partition(":")[0])
            lines += [f"try: {code}except Exception as error:"]
            lines += ["    values.append([each.__name__ for each in type(error).__mro__])"]
        elif output:
            expected.append(ast.literal_eval(output.removeprefix("array")))
            lines.append(f"values.append({code})")
        else:
            lines.append(code)
    return "\n".join(lines), expected


def test_the_user_guide_gives_its_printed_answers_on_nest(monkeypatch):
    monkeypatch.setattr("pyNN.utility.init_logging", lambda *arguments, **options: None)
    text, expected = guide_as_one_script()
    values = ran(text + "\nend()", "nest").names["values"]
    assert len(expected) == 10
    for value, wanted in zip(values, expected, strict=True):
        assert wanted in value if isinstance(wanted, str) else value == pytest.approx(wanted)
    assert np.loadtxt("Vm.dat").shape == (10 * 10_001, 2)

    failure = attempt(text, "emulator").failure
    assert failure.kind == "refused"
    assert "no IF_curr_alpha. Use IF_facets_hardware1 or IF_cond_exp" in failure.message
