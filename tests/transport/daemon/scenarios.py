"""The daemon's promises, each tried with real processes. The benchmark runs them at full size."""

import os
import signal
import time
from hashlib import sha256
from io import FileIO
from pathlib import Path
from types import SimpleNamespace

from pyhal.chip.board import Record
from pyhal.stations import open_board
from pyhal.transport.daemon import parcels, wire
from pyhal.transport.daemon.channel import Channel
from pyhal.transport.daemon.control import Action, Label, Outcome, Reply, Request
from tests.transport.daemon import rig
from tests.transport.daemon.rig import ALICE, BOB, OPERATOR, told, until


def encoded(value):
    return b"".join(wire.encode(value))


class RawClient:
    """Speaks the protocol step by step, and need not keep to it."""

    def __init__(self, lab):
        self.channel = Channel(lab.name)

    def send(self, number, data=None, action=Action.TRIAL, lease=0):
        if data is not None:
            with data if isinstance(data, FileIO) else parcels.pack([data]) as parcel:
                parcels.send(self.channel.socket, Label(number), parcel)
        self.put(Request(number, action, lease).to_bytes())

    def put(self, message):
        until(lambda: self.channel.requests.put(message))

    def reply(self):
        messages = []
        until(lambda: messages.append(self.channel.replies.get()) or messages[-1])
        return Reply.from_bytes(messages[-1])


def _say_and_wait(say, value):
    """For SIGUSR1."""
    woken = []
    signal.signal(signal.SIGUSR1, lambda *_: woken.append(True))
    say(value)
    until(lambda: woken)


def _digest(record):
    return sha256(repr(rig.content(record)).encode()).hexdigest()


def crowd(lab, boards, clients, jobs):
    """Half of the boards are twins, and the others all differ. Nobody is root."""
    stations = [f"emulator:{max(number - boards // 2, 0) + 1}" for number in range(boards)]
    lab.serve(*stations, user=OPERATOR)

    def work(say, seeds):
        board = open_board(lab.address)
        number = int(board.identity.station.rpartition("/")[2])
        _say_and_wait(say, number)
        ways = board, open_board(stations[number])
        return [[_digest(way.run_trial(rig.seeded_trial(seed))) for seed in seeds] for way in ways]

    shares = [range(first, jobs, clients) for first in range(clients)]
    processes = [lab.start(lambda say, seeds=each: work(say, seeds), ALICE) for each in shares]
    given = [each.heard() for each in processes]
    for each in processes:
        each.signal(signal.SIGUSR1)
    pairs = [pair for each in processes for pair in zip(*each.heard(), strict=True)]
    return SimpleNamespace(
        equal=sum(shared == alone for shared, alone in pairs),
        distinct=len({shared for shared, _ in pairs}),
        run_by_each=[each.jobs_done for each in lab.status().boards],
        clients_of_each=[given.count(number) for number in range(boards)],
    )


def lost_holder(lab, signal_number, *, in_a_job=False, **limits):
    """How long the next user waits, and what becomes of the old handle if its process goes on."""
    lab.serve(rig.puppet(), user=OPERATOR, **limits)

    def hold(say):
        board = open_board(f"{lab.address}?hold=1")
        if in_a_job:
            return rig.outcome(board, told(rig.WAIT))
        _say_and_wait(say, "holding")
        return rig.outcome(board, told())

    holder = lab.start(hold, ALICE)
    if in_a_job:
        lab.until(lambda status: any(each.running for each in status.users))
    else:
        holder.heard()
    other = lab.client(told(number=7), BOB)
    lab.until_waiting(1)
    start = time.monotonic()
    holder.signal(signal_number)
    record = other.heard()
    seconds, old_handle = time.monotonic() - start, None
    if signal_number == signal.SIGSTOP:
        holder.signal(signal.SIGCONT)
        if not in_a_job:
            holder.signal(signal.SIGUSR1)
        old_handle = holder.heard()
    return SimpleNamespace(record=record, seconds=seconds, old_handle=old_handle)


def killed_daemon(lab, boards, clients):
    lab.serve(*[rig.puppet()] * boards, user=OPERATOR)
    users = [ALICE, BOB] * clients
    processes = [lab.client(told(rig.WAIT), users[each]) for each in range(clients)]
    lab.until_waiting(clients - boards)
    workers = lab.workers()
    ours = [lab.daemon.pid, *workers, *(each.pid for each in processes)]
    before = shared_memory(ours)
    start = time.monotonic()
    lab.daemon.signal(signal.SIGKILL)
    errors = [each.heard() for each in processes]
    seconds = time.monotonic() - start
    until(lambda: not any(map(rig.is_running, [lab.daemon.pid, *workers])))
    left = shared_memory(ours)
    lab.serve(rig.puppet(), user=OPERATOR)
    return SimpleNamespace(
        errors=errors,
        seconds=seconds,
        workers=len(workers),
        memory_before=before,
        memory_left=left,
        after_restart=lab.client(told(number=7), ALICE).heard(),
    )


def shared_memory(processes):
    """The names of the pieces that these processes have open."""
    names = []
    for pid in filter(rig.is_running, processes):
        try:
            names += [str(each.readlink()) for each in Path(f"/proc/{pid}/fd").iterdir()]
        except OSError:
            continue
    shared = (each for each in names if each.startswith(("/memfd:pyhal", "/dev/shm/")))
    # These processes are forks of the tests', in which PyNN may have started MPI.
    return [each for each in shared if not each.startswith(("/dev/shm/mpich_", "/dev/shm/ucx_"))]


def flood(lab, clients, tries):
    """For each of another user's jobs, how many of the flood's ended while it waited."""
    lab.serve(rig.puppet(), user=OPERATOR)

    def pour(say):
        board = open_board(lab.address)
        while True:
            board.run_trial(told(rig.SLEEP, 10))

    def try_often(say):
        client, turns = RawClient(lab), []
        for number in range(1, tries + 1):
            client.send(number, encoded(told()))
            sent = time.monotonic_ns()
            ends = client.channel.result_of(client.reply(), Record).input_times
            turns.append(int((ends[:-1] > sent).sum()))
        return turns

    for _ in range(clients):
        lab.start(pour, ALICE)
    lab.until(lambda status: len(status.waiting) >= clients - 1)
    return lab.start(try_often, BOB).heard()


def bad_requests(lab, cuts):
    """Each fault, and whether the same client's next job and another's running one went well."""
    lab.serve(rig.puppet(), rig.puppet(), user=OPERATOR, megabytes=1)
    bystander = lab.client(told(rig.SLEEP, 300), BOB, "/1")
    lab.until(lambda status: status.boards[1].clients or status.boards[1].jobs_done)
    client, good = RawClient(lab), encoded(told())
    request = Request(1, Action.TRIAL).to_bytes()
    messages = [b"", b"\xff" * 256, b"\x80\x04K\x01.", Request(1, 99).to_bytes(), request + b"!"]
    messages += [request[:end] for end in range(1, len(request), max(len(request) // cuts, 1))]
    jobs = [None, good + b"!", good + bytes(10**6), good.replace(b'"|u1"', b'"|O8"')]
    jobs += [FileIO(os.memfd_create("unsealed")), FileIO(os.devnull)]
    jobs += [good[:end] for end in range(0, len(good), len(good) // cuts)]
    faults, recovered = [], 0
    for number, bad in enumerate([*messages, *jobs], 1):
        if number <= len(messages):
            client.put(bad)
        else:
            client.send(number, bad)
        faults.append(client.reply())
        client.send(-number, good)
        recovered += client.reply()[:2] == (-number, Outcome.DONE)
    client.channel.close()
    return SimpleNamespace(
        faults=faults,
        recovered=recovered,
        bystander=bystander.heard(),
        board_failures=sum(each.failures for each in lab.status().boards),
    )
