"""The board's end of the serial link: the reference for ``docs/serial-link.md``."""

from firmware_stubs.refusal import Refusal
from firmware_stubs.usb_backend import Answering
from pyhal.errors import BoardError
from pyhal.transport.exchanges import PACKET_BYTES
from pyhal.transport.serial_frames import (
    MOST_PACKETS,
    SEQUENCE_NUMBERS,
    Frame,
    FrameReader,
    Greeting,
    Kind,
)

_AGAIN = Frame(Kind.AGAIN, 0).encoded()


class SerialBridge:
    """Bytes from the host go into ``receive``; those for the host gather in ``outgoing``."""

    def __init__(self, fpga: Answering, serial: str, most_packets: int = MOST_PACKETS) -> None:
        self._fpga = fpga
        self._greeting = Greeting(serial, stand_in=True, most_packets=most_packets)
        self._reader = FrameReader()
        self._sequence: int | None = None
        self._last_answer = b""
        self.outgoing = bytearray()

    def receive(self, data: bytes) -> None:
        for frame in self._reader.feed(data):
            if frame is None:
                self._send_once(_AGAIN)
            elif frame.kind == Kind.HELLO:
                self._greet(frame.sequence)
            elif frame.kind == Kind.REQUEST:
                self._serve(frame)

    def _greet(self, sequence: int) -> None:
        self._fpga.new_host()
        self._sequence, self._last_answer = sequence, b""
        self.outgoing[:] = Frame(Kind.GREETING, sequence, self._greeting.encoded()).encoded()

    def _serve(self, frame: Frame) -> None:
        if frame.sequence == self._sequence and self._last_answer:
            self._send_once(self._last_answer)
        elif self._sequence is None or frame.sequence != (self._sequence + 1) % SEQUENCE_NUMBERS:
            reason = "the board was restarted, or another host has greeted it"
            self._send_once(Frame(Kind.REFUSAL, frame.sequence, reason.encode()).encoded())
        else:
            self._sequence, self._last_answer = frame.sequence, self._executed(frame).encoded()
            self.outgoing[:] = self._last_answer

    def _executed(self, frame: Frame) -> Frame:
        try:
            if max(frame.packets, frame.reply_packets) > self._greeting.most_packets:
                raise Refusal(f"a transfer has at most {self._greeting.most_packets} packets")
            reply = self._fpga.answer(frame.transfer)
            if len(reply) != frame.reply_packets * PACKET_BYTES:
                raise Refusal(f"the reply has {len(reply) // PACKET_BYTES} packets")
        except BoardError as refusal:
            return Frame(Kind.REFUSAL, frame.sequence, str(refusal).encode())
        return Frame.carrying(Kind.REPLY, frame.sequence, reply)

    def _send_once(self, answer: bytes) -> None:
        """What is still on its way out answers a repetition too, so nothing piles up."""
        if not self.outgoing:
            self.outgoing += answer
