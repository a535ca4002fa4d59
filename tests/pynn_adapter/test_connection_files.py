import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyhal.errors import FileFormatError
from pynn_adapter.connection_files import read_connections

KNOWN = ("weight", "delay")
ROWS = [[0, 1, 0.0015, 1.0], [2, 0, 0.002, 2.5]]


def test_what_a_projection_saves_connects_another(sim, tmp_path):
    cells = sim.Population(5, sim.IF_cond_exp())
    synapse = sim.StaticSynapse(weight=sim.RandomDistribution("uniform", (0, 0.01)), delay=2.0)
    first = sim.Projection(cells, cells, sim.FixedProbabilityConnector(0.5), synapse)
    first.save("all", file := str(tmp_path / "wiring.txt"))
    second = sim.Projection(cells, cells, sim.FromFileConnector(file))
    assert second.get(KNOWN, "list") == first.get(KNOWN, "list") != []


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "0 1 0.0015 1.0\n2 0 2e-3 2.5",
        "# in µS\r\n0\t1\t0,0015\t1\r\n\r\n2\t0\t0,002\t2,5 # last\r\n",
        'My wiring\r"i","j","Weight","DELAY"\r0,1,"0,0015",1\r,,,\r2, 0, .002, 2.5,\r',
        "The weight of each synapse\nWeight,post,delay,pre\n0.0015,1,1,0\n0.002,0,2.5,2",
        "from to weight delay\n0 1 0.0015 1.0\n2 0 2e-3 2.5",
        "# columns = ['i', 'j', 'weight', 'delay']\n0;1;0,0015;1;\n2;0;0,002;2,5;\n",
    ],
)
def test_ordinary_files_read_like_clean_ones(tmp_path, text, encoding):
    (file := tmp_path / "wiring").write_bytes(text.encode(encoding))
    rows, names = read_connections(file, KNOWN)
    assert (rows.tolist(), names) == (ROWS, list(KNOWN))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 1 0.1 1\n0 2 0.1", "line 2: 3 numbers"),
        ("0 1 0.1 1\n0 2 x 1", "line 2.*no number"),
        ("0 1 0.1 1\nl 2 0.1 1", "line 2.*no connection"),
        ("0 1 0.1", "does not name them"),
        ("delay,weight,b,a\n1,0.1,0,1", "columns must be i, j and"),
        ("", "no connections"),
        ("ab\0\1", "not a text file"),
    ],
)
def test_damage_is_named(tmp_path, text, message):
    (file := tmp_path / "wiring").write_text(text)
    with pytest.raises(FileFormatError, match=message):
        read_connections(file, KNOWN)


@settings(derandomize=True, deadline=None)
@given(st.binary() | st.text("0123456789 \t\n,;.#e-columns=[]'\"ij").map(str.encode))
def test_any_bytes_give_rows_or_our_error(tmp_path_factory, data):
    (file := tmp_path_factory.getbasetemp() / "random wiring").write_bytes(data)
    try:
        rows, names = read_connections(file, KNOWN)
    except FileFormatError:
        return
    assert np.shape(rows) in ((0,), (len(rows), 2 + len(names)))
