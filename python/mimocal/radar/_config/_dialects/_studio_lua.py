"""The Lua scripts that drive mmWave Studio, whose calls are in physical units."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass

from .._commands import Command
from .._settings import (
    Chirp,
    Hints,
    NoWaveformError,
    Profile,
    Settings,
    cascade,
    shifter_rounded,
)
from ._lua_folding import radar_calls
from ._lua_syntax import FoldingError
from ._lua_values import Unknown, Value
from ._studio_log import read_advanced_frame

_USE_THE_LOG = "give the *_LogFile.txt that mmWave Studio wrote beside the capture"
_LOW_BITS = 0xFFFF  # above these, Studio packs other settings into some arguments


@dataclass(frozen=True)
class _Call(Command):
    """Only an argument that is needed has to be known."""

    values: tuple[Value, ...]
    condition: Unknown | None

    def real(self, index: int) -> float:
        self.at_least(index + 1)
        unknown = self.condition or self.values[index]
        if isinstance(unknown, Unknown):
            raise FoldingError(
                f"line {self.line}: {self.name} depends on {unknown.name} in line {unknown.line}, "
                "which is known only when the script runs"
            )
        return super().real(index)

    def mask(self, start: int, stop: int) -> int:
        return sum((self.whole(index) & 1) << index - start for index in range(start, stop))


def parse_lua(text: str, _: Hints) -> Settings:
    """The script is never run: its constants are folded, and its calls to `ar1` listed."""
    chips: dict[int, Settings] = {}
    made = set()
    try:
        for name, line, values, condition in radar_calls(text):
            plain = name.removesuffix("_mult")
            if plain not in _CALLS:
                continue
            call, places = _call(name, line, values, condition), [0]
            if name != plain:  # for a cascade, a mask of chips comes first
                places = [place for place in range(4) if call.at_least(1).whole(0) >> place & 1]
                call = _call(name, line, values[1:], condition)
            for place in places:
                _CALLS[plain](call, chips.setdefault(place, Settings()))
            made.add(plain.removeprefix("Advance"))
    except FoldingError as error:
        raise NoWaveformError(f"{error}; {_USE_THE_LOG}") from None
    required = ("ChanNAdcConfig", "ProfileConfig", "ChirpConfig", "FrameConfig")
    if missing := [f"ar1.{name}" for name in required if name not in made]:
        raise NoWaveformError(f"the script never calls {' or '.join(missing)}; {_USE_THE_LOG}")
    settings = chips[0] if list(chips) == [0] else cascade(chips)
    if settings.rx_mask is None or not settings.subframes:
        raise NoWaveformError(f"the script does not configure the master chip; {_USE_THE_LOG}")
    return settings


def _call(name: str, line: int, values: tuple[Value, ...], condition: Unknown | None) -> _Call:
    words = tuple(
        f"{value:.15g}" if isinstance(value, float) else value if isinstance(value, str) else "nil"
        for value in values
    )
    return _Call(f"ar1.{name}", line, words, values, condition)


def _channels(call: _Call, settings: Settings) -> None:
    call.expect(10, 11)
    settings.tx_mask, settings.rx_mask = call.mask(0, 3), call.mask(3, 7)
    settings.adc_bits_code, settings.adc_format, settings.iq_swap = (
        call.whole(index) & _LOW_BITS for index in (7, 8, 9)
    )


def _lanes(call: _Call, settings: Settings) -> None:
    settings.lanes_on = 0
    with contextlib.suppress(FoldingError):  # the board and the samples tell them too
        call.at_least(5)
        settings.lanes_on = call.mask(1, 5).bit_count()


def _profile(call: _Call, settings: Settings) -> None:
    settings.profiles[call.expect(18).whole(0)] = Profile(
        start_ghz=call.real(1),
        idle_us=call.real(2),
        adc_start_us=call.real(3),
        ramp_end_us=call.real(4),
        shifts=tuple(map(shifter_rounded, call.reals(8, 11))),
        slope_mhz_per_us=call.real(11),
        samples=call.whole(13),
        rate_ksps=call.real(14),
    ).quantised(round)


def _chirp(call: _Call, settings: Settings) -> None:
    chirp = Chirp(call.expect(10).whole(2), call.mask(7, 10), varies=any(call.reals(3, 7)))
    settings.add_chirps(call.whole(0), call.whole(1), chirp)


def _frame(call: _Call, settings: Settings) -> None:
    first, last, frames, loops = map(call.expect(6, 7, 8).whole, range(4))
    settings.set_frame(first, last, loops, frames)


def _bpm(call: _Call, settings: Settings) -> None:
    settings.add_bpm(call.expect(8).whole(0), call.whole(1), call.mask(2, 8))


def _shifts_by_chirp(call: _Call, settings: Settings) -> None:
    settings.add_shifts(call.at_least(5).whole(0), call.whole(1), call.reals(2, 5))


def _data_path(call: _Call, settings: Settings) -> None:
    with contextlib.suppress(FoldingError):
        settings.packet_format = call.at_least(2).whole(1)


def _advanced_chirps(call: _Call, _: Settings) -> None:
    raise call.error("sets advanced chirps, which are not supported; record with ChirpConfig")


_CALLS: dict[str, Callable[[_Call, Settings], None]] = {
    "ChanNAdcConfig": _channels,
    "DataPathConfig": _data_path,
    "LVDSLaneConfig": _lanes,
    "ProfileConfig": _profile,
    "ChirpConfig": _chirp,
    "FrameConfig": _frame,
    "AdvanceFrameConfig": read_advanced_frame,
    "BpmConfig": _bpm,
    "SetPerChirpPhaseShifterConfig": _shifts_by_chirp,
    "AdvChirpConfig": _advanced_chirps,
}
