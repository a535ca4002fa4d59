import os
import pickle
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyhal.chip.calibration import Calibration, Verdict
from pyhal.chip.calibration_file import read_calibration, write_calibration
from pyhal.errors import FileFormatError
from pyhal.lab_files import cells, drivers, text, times
from pyhal.lab_files import settings as station_files
from pyhal.lab_files.pickles import read_pickle
from pyhal.lab_files.readout import read_readout
from tests.lab_files.made_up_lab import the

quick = settings(max_examples=30, derandomize=True, deadline=None, database=None)
numbers = st.floats(-1e5, 1e5)


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("parsers") / "file"


@quick
@given(
    rows=st.lists(st.tuples(numbers, numbers), min_size=1, max_size=6),
    spelling=st.sampled_from(["{!r}", "{:.18e}", "{:+.17E}"]),
    separator=st.sampled_from([" ", "\t", "  ", ";", "; ", ",", ", ", "\xa0"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r", " # µA\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    order=st.sampled_from([1, -1]),
)
def test_a_table_reads_the_same_however_it_is_saved(
    scratch, rows, spelling, separator, line_end, encoding, order
):
    lines = [separator.join(map(spelling.format, (n, *row))) for n, row in enumerate(rows)]
    scratch.write_bytes(line_end.join(lines[::order]).encode(encoding))
    table = text.read_rows(scratch, len(rows), dict.fromkeys("ab", (-1e6, 1e6)))
    assert table.T.tolist() == list(map(list, rows))


@quick
@given(
    value=st.recursive(
        st.none() | st.booleans() | st.integers() | numbers | st.text(),
        lambda inner: st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(st.text(), inner),
        max_leaves=8,
    ),
    protocol=st.integers(0, 5),
)
def test_plain_data_reads_as_the_standard_library_wrote_it(scratch, value, protocol):
    scratch.write_bytes(pickle.dumps({"value": value}, protocol))
    assert read_pickle(scratch) == {"value": value}


@pytest.mark.parametrize("protocol", range(6))
def test_arrays_and_dates_of_every_protocol(scratch, chips, protocol):
    content = chips[601].pickled
    scratch.write_bytes(pickle.dumps(content, protocol))
    fits, measured, day = read_readout(scratch)
    assert fits.pins[4:].tolist() == np.array([*content["polyFitOutputPins"].values()]).tolist()
    assert fits.neurons[200].tolist() == content["polyFitNeuronMems"]["neuron200"].tolist()
    assert fits.neurons[0] == pytest.approx(fits.pins[4:].mean(axis=0))
    assert (measured.tolist(), day) == ([False] * 192 + [True] * 192, "2015-07-20")


@quick
@given(cubic=st.tuples(*[numbers] * 4), order=st.sampled_from("<>"), crlf=st.booleans())
def test_an_array_as_python_2_wrote_it(scratch, cubic, order, crlf):
    data = repr(struct.pack(f"{order}4d", *cubic))[1:]
    pickled = (
        "(dS'polyFitOutputPins'\n(dS'pin2'\ncnumpy.core.multiarray\n_reconstruct\n"
        "(cnumpy\nndarray\n(I0\ntS'b'\ntR(I1\n(I4\ntcnumpy\ndtype\n(S'f8'\nI0\nI1\ntR"
        f"(I3\nS'{order}'\nNNNI-1\nI-1\nI0\ntbI00\nS{data}\ntbss."
    )
    scratch.write_text(pickled, newline="\r\n" if crlf else "\n")
    assert read_readout(scratch)[0].pins[2].tolist() == list(cubic)


@pytest.mark.parametrize("protocol", [0, 2, 5])
def test_a_pickle_runs_nothing(tmp_path, protocol):
    class MakesFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "made"),)

    (path := tmp_path / "a.pkl").write_bytes(pickle.dumps({"a": MakesFolder()}, protocol))
    with pytest.raises(FileFormatError, match=r"a.pkl, (line 4|byte \d+): .* asks for '\w+.mkdir'"):
        read_readout(path)
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize(
    "cubic", [np.full(4, np.nan), np.ones(5), np.ones((2, 2)), np.ones(4, int), "text", None]
)
def test_a_fit_that_is_no_cubic(scratch, cubic):
    scratch.write_bytes(pickle.dumps({"polyFitOutputPins": {"pin3": cubic}}, 0))
    with pytest.raises(FileFormatError, match="pin3 is not the coefficients"):
        read_readout(scratch)


def test_entities_and_huge_files_are_refused(scratch):
    scratch.write_text('\n<!DOCTYPE a [\n<!ENTITY b "c">]><a>&b;</a>')
    with pytest.raises(FileFormatError, match="line 3: it declares an entity"):
        text.read_xml(scratch, "a")
    os.truncate(scratch, text.MOST_BYTES + 1)
    with pytest.raises(FileFormatError, match="limit of 4 MiB"):
        read_pickle(scratch)


READERS = {
    "workstations.xml": lambda p: [*map(station_files.workstation, station_files.read_entries(p))],
    "spikeycalib.xml": lambda path: [*map(cells.cell_fits, cells.read_chips(path).values())],
    "station501.cfg": station_files.read_board_file,
    "calibSynDriver_chip501_exc.dat": lambda path: drivers.read_drivers(path, 0),
    "calibTauMem_chip501.dat": lambda path: times.read_leak(path, 100),
    "calibOutputPins_chip601.pkl": read_readout,
}


@pytest.mark.parametrize("name", READERS)
@quick
@given(at=st.floats(0, 1), cut=st.sampled_from([0, 1, 9, 10**6]), junk=st.binary(max_size=3))
def test_any_damage_gives_values_or_an_error_that_names_the_file(
    pristine, scratch, name, at, cut, junk
):
    data = the(pristine, name).read_bytes()
    start = int(at * len(data))
    scratch.write_bytes(data[:start] + junk + data[start + cut :])
    try:
        outcome = READERS[name](scratch) and str(scratch)
    except FileFormatError as error:
        outcome = str(error)
    assert outcome.startswith(str(scratch))


@settings(quick, max_examples=150)
@given(st.lists(st.sampled_from([*"()}]dltsuaeRb0N\x85\x86\x94\x93.", "I1\n", "S'a'\n", "g0\n"])))
def test_any_run_of_opcodes_is_refused_in_words(scratch, opcodes):
    scratch.write_bytes(("cnumpy\ndtype\np0\n" + "".join(opcodes) + ".").encode("latin1"))
    with pytest.raises(FileFormatError):
        read_readout(scratch)


@settings(quick, max_examples=2)
@given(st.integers(0, 2**32))
def test_any_formulas_give_curves_that_can_be_stored(scratch, seed):
    rng = np.random.default_rng(seed)
    wild = rng.choice([-1, 0, 1, 1], (384, 3)) * 10 ** rng.uniform(-9, 5.9, (384, 3))
    ranges = np.tile([0.2, 1.2], (384, 1))
    np.savetxt(scratch, np.column_stack([range(384), wild, ranges, np.zeros(384)]))
    leak, measured = times.read_leak(scratch, 100)
    np.savetxt(scratch, np.column_stack([range(384), wild[:, :2], ranges]))
    refractory, _ = times.read_refractory(scratch, 100)
    write_calibration(scratch, Calibration("", "5", "", "", leak=leak, refractory=refractory))
    assert ((read_calibration(scratch).leak.verdict == Verdict.GOOD) == measured).all()
    assert 0 < measured.sum() < 384
