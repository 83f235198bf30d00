"""A DCA1000's packets as tcpdump or Wireshark saved them, in pcap or pcapng."""

import struct
from collections.abc import Iterator
from typing import IO, Any

from .._limits import MAX_PCAP_RECORD
from ._packets import PAYLOAD, Packets
from ._reassembly import DamageError, Record

DATA_PORT = 4098

_MAGIC = (0xA1B2C3D4, 0xA1B23C4D, 0x0A0D0D0A)  # pcap in µs and in ns, and pcapng
_UDP = struct.Struct(">2xHH2x")  # destination port, length
_PACKETS = Packets(states_length=False)


def recognises(head: bytes) -> bool:
    return any(int.from_bytes(head[:4], order) in _MAGIC for order in ("little", "big"))


def walk(file: IO[bytes], resume: tuple[int, int] | None) -> Iterator[Record]:
    for position, datagram in _datagrams(file, resume[0] if resume else None):
        port, length = _UDP.unpack_from(datagram)
        header = _PACKETS.header(datagram, _UDP.size)
        # The port can be set to another, and then the counters tell.
        if header and (port == DATA_PORT or header.offset == (header.sequence - 1) * PAYLOAD):
            if len(datagram) < length:
                raise DamageError
            data = datagram[_UDP.size + _PACKETS.header_bytes : length]
            yield Record(position, header.offset, data)


def _datagrams(file: IO[bytes], position: int | None) -> Iterator[tuple[int, bytes]]:
    """The UDP datagrams, each with the position from which the library reads it."""
    import dpkt

    links = {
        0: dpkt.loopback.Loopback,
        1: dpkt.ethernet.Ethernet,
        101: dpkt.ip.IP,
        113: dpkt.sll.SLL,
        228: dpkt.ip.IP,
        276: dpkt.sll2.SLL2,
    }
    try:
        reader = dpkt.pcap.UniversalReader(_Bounded(file))
        link = links[reader.datalink()]
        position = file.seek(position or file.tell())
        start, last = 0, b""
        for _, packet in reader:
            # Parsing takes most of the time, and is spared if ports and length stay as they were.
            if not last or packet[start : start + len(last)] != last:
                start, last = _find_udp(link, packet)
            if last and len(packet) >= start + _UDP.size:
                yield position, packet[start:]
            position = file.tell()
    except (dpkt.Error, struct.error, ArithmeticError, LookupError, ValueError) as error:
        raise DamageError from error


def _find_udp(link: Any, packet: bytes) -> tuple[int, bytes]:
    """Where the UDP header starts, and its ports and length; empty for other traffic."""
    import dpkt

    try:
        layer = link(packet)
    except Exception:  # other traffic may be anything, and its parsers fail in many ways
        return 0, b""
    while isinstance(layer, dpkt.Packet) and not isinstance(layer, dpkt.udp.UDP):
        layer = layer.data
    if not isinstance(layer, dpkt.udp.UDP):
        return 0, b""
    header = layer.pack_hdr()
    return packet.index(header), header[:6]


class _Bounded:
    """The library reads however much a record claims to hold."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self.seek = file, file.seek

    def read(self, length: int) -> bytes:
        if not 0 <= length <= MAX_PCAP_RECORD:
            raise DamageError
        return self._file.read(length)
