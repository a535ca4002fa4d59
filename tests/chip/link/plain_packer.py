"""The packing rules in plain Python, one event and one step at a time: the tests' oracle.

``defects`` switches on what the lab's packer does wrong, so that its recorded words can be told
apart from the repaired ones defect by defect. ``docs/input-link.md`` lists them.
"""

LOST = -1


def command(operation, address, data):
    return (operation | address << 4 | data << 28) << 11 | 8 << 7


class PlainPacker:
    def __init__(self, start_cycle=114, sweeps=None, defects=()):
        self.defects = defects
        self.words = []
        self.header_clock = 2 * start_cycle
        self.word_clock = self.header_clock + 2
        self.group = []
        self.open_word = []
        self.last_firing = {}
        self.sweeps = sweeps
        self.sweeping = sweeps is not None
        if sweeps:
            self.clear_charge()

    def pack(self, events):
        fired = []
        for index, (driver, time) in enumerate(events):
            fired.append(self.offer(driver, time))
            if fired[-1] != LOST and (
                index + 1 == len(events) or events[index + 1][1] // 16 > self.header_clock + 65550
            ):
                self.close()
        if "P3" not in self.defects:
            self.close()
        self.insert_sweeps(float("inf"))
        self.wait(128 if events or self.sweeps else 0)
        return fired

    def offer(self, driver, time):
        deadline = time // 16 - 14
        if self.word_clock > deadline:
            return LOST
        while time // 16 <= self.last_firing.get((driver // 64, time // 16 % 2), 0):
            time += 16
        buffer, window = (driver // 64, time // 16 % 2), time // 256 % 16

        too_far = False
        while True:
            if not self.group:
                self.pass_time(deadline, too_far)
            too_far = deadline > self.header_clock + 240
            if not too_far and all(b != buffer and w == window for b, w in self.open_word):
                break
            self.open_word = []
            self.close(even_if_empty=True)

        if not self.open_word:
            self.word_clock += 2
        self.open_word = [] if len(self.open_word) == 2 else [*self.open_word, (buffer, window)]
        self.last_firing[buffer] = time // 16
        self.group.append(driver << 12 | time % 4096)
        if len(self.group) == 255:
            self.close()
        return time

    def pass_time(self, deadline, must_step):
        if deadline > self.word_clock + 2 and self.insert_sweeps(deadline):
            must_step = False
        while must_step or deadline > self.header_clock + 239:
            must_step = False
            ahead = deadline - self.header_clock
            cycles = 32767 if ahead > 65536 else (ahead - 128) // 2
            if cycles >= 0:
                self.wait(cycles)
                self.start_group(self.header_clock + 2 * cycles)
            elif "P1" in self.defects:
                self.wait(cycles % 65536)
                self.start_group(self.header_clock + 2 * cycles)

    def close(self, even_if_empty=False):
        if not self.group and not even_if_empty:
            return
        chunks = [self.group[i : i + 3] for i in range(0, len(self.group), 3)]
        mask = {1: 0b001, 2: 0b011, 0: 0b111}[len(self.group) % 3]
        cycles = (self.word_clock - self.header_clock) // 2
        self.words.append(mask << 28 | len(chunks) << 20 | (cycles - 1) << 4 | 2)
        self.words += [1 + sum(slot << 1 + 21 * k for k, slot in enumerate(c)) for c in chunks]
        self.group = []
        if "P2" not in self.defects:
            self.open_word = []
        self.start_group(self.word_clock)

    def start_group(self, clock):
        self.header_clock, self.word_clock = clock, clock + 2

    def wait(self, cycles):
        for done in range(0, cycles, 65536):
            self.words.append((min(cycles - done, 65536) - 1) << 4 | 2)

    def clear_charge(self):
        sweeps = self.sweeps
        usual = 300 * (sweeps.last_row - sweeps.first_row + 1)
        self.period, lead = sweeps.period_clocks or usual, sweeps.lead_clocks or usual
        self.sweep_word = command(7, sweeps.first_row, sweeps.last_row)
        pause = (sweeps.origin_clock - 9 - lead - 640 - self.word_clock) // 2
        self.wait(pause)
        self.write_table([entry % 16 for entry in range(32)])
        self.words.append(self.sweep_word)
        self.wait(lead // 2 - 1)
        self.write_table(sweeps.table)
        self.start_group(self.header_clock + 2 * pause + lead + 384)
        self.next_sweep = sweeps.origin_clock - 9 + self.period

    def write_table(self, table):
        for entry, level in enumerate(table):
            self.words.append(command(2, entry, level * 0x111111))
            self.wait(2)

    def insert_sweeps(self, deadline):
        if not self.sweeping:
            return False
        until, inserted = self.sweeps.until // 16, False
        while self.next_sweep < self.header_clock and self.next_sweep - self.period < until:
            self.next_sweep += self.period
        while self.sweeping and self.header_clock <= self.next_sweep < deadline - 4:
            self.wait((self.next_sweep - self.header_clock) // 2)
            self.words.append(self.sweep_word)
            self.start_group(self.next_sweep + 2)
            self.sweeping, inserted = self.next_sweep < until, True
            self.next_sweep += self.period
        return inserted
