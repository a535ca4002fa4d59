"""The client's framing, against a server that sends exactly what a test says."""

import socket
import struct
import threading
import time
from contextlib import contextmanager, suppress
from itertools import pairwise

import numpy as np
import pytest

from pyhal import ScopeError
from pyhal.scope.vicp import Connection
from tests.scope.rig import frame

SIZES = [0, 1, 4095, 4096, 20479, 20480, 20481, 40960, 65536, 50 * 20480, 25_000_000]


@contextmanager
def connected(*answers, timeout=20.0):
    """Each answer is called with the socket and the request's number. Later ones are echoed."""

    def serve():
        with suppress(OSError), listener.accept()[0] as client:
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            waiting = list(answers)
            while header := client.recv(8, socket.MSG_WAITALL):
                request = client.recv(int.from_bytes(header[4:]), socket.MSG_WAITALL)
                requests.append(header + request)
                if waiting:
                    waiting.pop(0)(client, header[2])
                else:
                    client.sendall(frame(request, header[2]))

    requests = []
    with socket.create_server(("127.0.0.1", 0)) as listener:
        (thread := threading.Thread(target=serve, daemon=True)).start()
        with Connection(*listener.getsockname(), timeout) as connection:
            connection.requests = requests
            yield connection
        thread.join(20)
        assert not thread.is_alive()


def in_pieces(reply, random, frames, pauses):
    """Frames cut anywhere, some empty, and the stream cut anywhere again, headers included."""

    def answer(client, number):
        cuts = [0, *sorted(random.integers(0, len(reply) + 1, frames - 1)), len(reply)]
        parts = [reply[start:stop] for start, stop in pairwise(cuts)]
        stream = b"".join(frame(each, number, 0x80) for each in parts[:-1]) + frame(
            parts[-1], number
        )
        cuts = [0, 3, *sorted(random.integers(3, len(stream) + 1, pauses)), len(stream)]
        for start, stop in pairwise(cuts):
            client.sendall(stream[start:stop])
            time.sleep(0.005 * (pauses > 0))

    return answer


@pytest.mark.parametrize("size", SIZES)
def test_a_block_comes_whole_however_it_is_split_and_the_next_query_is_in_step(size):
    random = np.random.default_rng(size)
    reply = random.bytes(size)
    ways = [in_pieces(reply, random, *each) for each in ((1, 0), (200, 0), (4, 2))]
    ways.append(lambda client, n: client.sendall(frame(reply, n, 0x80) + frame(b"", n)))
    for way in ways:
        with connected(way) as connection:
            assert connection.query("C1:WF?") == reply
            assert connection.query("next") == b"next"


def test_requests_are_numbered_from_1_to_255():
    with connected() as connection:
        assert all(connection.query(f"{n}") == b"%d" % n for n in range(300))
    assert connection.requests[0] == bytes.fromhex("81 01 01 00 00 00 00 01") + b"0"
    assert [each[2] for each in connection.requests[253:257]] == [254, 255, 1, 2]


def test_service_requests_and_late_replies_are_skipped_and_unnumbered_ones_taken():
    def answer(client, number):
        noise = frame(b"1", number, 0x89) + frame(b"late\n", 200)
        client.sendall(noise + frame(b"an", number, 0x80) + noise + frame(b"swer", 0))

    with connected(answer) as connection:
        assert connection.query("?") == b"answer"


def cut(client, number):
    client.sendall(frame(b"x" * 500, number, length=1000))
    client.shutdown(socket.SHUT_RDWR)


def reset(client, number):
    client.sendall(frame(b"x" * 500, number, length=1000))
    client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    client.close()


def trickle(client, number):
    client.sendall(frame(b"", number, length=10**6))
    while True:
        client.sendall(b"x")
        time.sleep(0.002)


def chatter(client, number):
    while True:
        client.sendall(frame(b"1", number, 0x89))


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda client, number: None, r"did not answer 'C1:WF\?' within 0.4 s"),
        (cut, "was lost 500 bytes into the reply"),
        (reset, "was lost .* reset"),
        (trickle, "too slow"),
        (chatter, "too slow"),
        (lambda client, n: client.sendall(frame(b"", n, length=2**32 - 1)), "claims .* 4,294,967"),
        (lambda client, n: client.sendall(b"HTTP/1.1 400 Bad Request"), "does not speak VICP"),
    ],
)
def test_a_faulty_reply_is_an_error_with_its_cause(answer, cause):
    with connected(lambda client, n: client.sendall(frame(b"", n)), answer, timeout=0.4) as link:
        link.query("*OPC?", extra_time=20)
        with pytest.raises(ScopeError, match=f"127.0.0.1:.*{cause}"):
            link.query("C1:WF?")


def test_a_refused_connection_is_named():
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        with (
            pytest.raises(ScopeError, match=r"cannot reach .*refused"),
            Connection(*unheard.getsockname(), 5) as connection,
        ):
            connection.query("*IDN?")
