"""Files of a DCA1000's packets, each with a header of 10 or 14 bytes, in order of arrival."""

import contextlib
import io
import itertools
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, NamedTuple

from ._reassembly import DamageError, Record

PAYLOAD = 1456  # data bytes in every packet but a recording's last

_MAX_PAYLOAD = 1462  # what an Ethernet frame holds
_MAX_JUMP = 2**20  # in sequence numbers. Past it, samples would too often pass for a header
_TELLING = 4  # packets that must follow each other at the start of a file


class Header(NamedTuple):
    sequence: int  # from 1
    offset: int  # data bytes sent before
    length: int

    def follows(self, other: "Header") -> bool:
        """Whether both counters moved alike, give or take one short packet."""
        jump = self.sequence - other.sequence
        slip = self.offset - other.offset - jump * max(self.length, other.length)
        return abs(jump) < _MAX_JUMP and abs(slip) < PAYLOAD


@dataclass(frozen=True)
class Packets:
    states_length: bool

    @property
    def header_bytes(self) -> int:
        return 14 if self.states_length else 10

    def header(self, data: bytes, at: int = 0) -> Header | None:
        if len(data) < at + self.header_bytes:
            return None
        if self.states_length:
            sequence, length, low, high = struct.unpack_from("<IIIH", data, at)
        else:
            (sequence, low, high), length = struct.unpack_from("<IIH", data, at), PAYLOAD
        offset = low | high << 32
        valid = 0 < length <= _MAX_PAYLOAD and offset <= (sequence - 1) * _MAX_PAYLOAD
        return Header(sequence, offset, length) if valid else None

    def recognises(self, head: bytes) -> bool:
        """By exact counters, which samples do not imitate."""
        records: list[Record] = []
        with contextlib.suppress(DamageError):
            records.extend(itertools.islice(self.walk(io.BytesIO(head), None), _TELLING))
        headers = [h for record in records if (h := self.header(head, record.position))]
        return any(
            b.offset - a.offset == (b.sequence - a.sequence) * a.length != 0
            for a, b in itertools.pairwise(headers)
        )

    def walk(self, file: IO[bytes], resume: tuple[int, int] | None) -> Iterator[Record]:
        size = self.header_bytes
        position = file.seek(resume[0] if resume else 0)
        if not (first := file.read(size)):
            return
        if (header := self.header(first)) is None:
            raise DamageError
        while True:
            data = file.read(header.length + size)
            length, following = self._end(header, data)
            yield Record(position, header.offset, data[:length])
            if following is None:
                if len(data) == header.length + size:
                    raise DamageError
                return
            position, header = position + size + length, following
            file.seek(position + size)

    def _end(self, header: Header, data: bytes) -> tuple[int, Header | None]:
        """How much of `data` is this packet's, and the header that comes next."""
        following = self.header(data, header.length)
        if following and following.follows(header):
            return header.length, following
        if not self.states_length:  # a short packet shows only by where the next header is
            for length in range(2, PAYLOAD, 2):
                if following := self.header(data, length):
                    jump = following.sequence - header.sequence
                    step = following.offset - header.offset
                    late = -_MAX_JUMP < jump <= 0 and step == jump * PAYLOAD
                    if late or (jump, step) == (1, length):
                        return length, following
        return header.length, None
