"""Chirps or receivers that come in another order than configured.

In the right order each echo is a plane wave, up to gains that all echoes share. A wrong order adds
phases that change with the direction, so two directions tell it from a board's own errors. Each
order is weighed by the likelihood of the echoes' phases, with directions and gains left open.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...._base._types import Complexes, Floats, Ints
from ...._base._words import Kind, Message
from ...._model._boards import Board
from ..._config._chirps import ChirpConfig, loop_shares, mixing
from ._echoes import Echo
from ._framing import MID_CHIRP

_MOST_CHIRPS, _MOST_ECHOES = 4, 3
_ALIKE = 0.9  # squared correlation of echoes that share a direction, and so their errors
_UNEVEN = 0.35  # nepers RMS over the channels; more is no single target
_EVIDENCE = 1.8  # log odds; bench/mistakes.py has the rates that it gives

# Spreads of phase in degrees, per transmitter, receiver and channel, and how often they hold.
# Boards: as in twenty measured calibrations, or far rougher.
_BOARDS = ((0.95, (17, 10, 0)), (0.05, (60, 30, 0)))
# Echoes: one target with the antennas' patterns, one that is too fast, or several targets.
_ECHOES = ((0.8, (4, 4, 2)), (0.1, (100, 4, 2)), (0.1, (100, 20, 20)))
_DIRECTIONS = (1.0, 0.35)  # spread of the direction's sines: across, and up
_SPEED = 1.0  # m/s; the spread of velocities where one loop cannot measure them

_REORDERED = Kind(
    "transmitter order",
    "the transmitters seem to come in the order {seen}, not {configured} as configured, which "
    "makes angles wrong and targets false; {late}check the chirps' order and {say.board}",
)


@dataclass(frozen=True)
class _Order:
    channels: Ints  # for each recorded channel, which of a loop's it really is
    chirps: Ints  # and in which chirp, counted on past the end of the loop
    mistake: Message | None


def wrong_order(
    echoes: Sequence[Echo], config: ChirpConfig, board: Board, by_receiver: bool | None
) -> Message | None:
    chosen = _distinct(echoes)
    plain = config.bpm is None and all(config.tx_order) and board.array is None
    if len(chosen) < 2 or not plain or len(config.tx_order) > _MOST_CHIRPS:
        return None
    orders = list(_orders(config, bool(by_receiver)))
    if len(orders) == 1 or len(config.receivers) > 4:
        return None
    evidence = _evidence(chosen, orders, config, board)
    others = np.logaddexp.reduce(evidence[1:]) - np.log(len(orders) - 1)
    return orders[evidence.argmax()].mistake if others - evidence[0] > _EVIDENCE else None


def _distinct(echoes: Sequence[Echo]) -> list[Echo]:
    """Echoes that may be single targets: each from another direction, or else two of one frame."""
    single = [echo for echo in echoes if np.log(np.abs(echo.snapshot) + 1e-9).std() < _UNEVEN]
    units = [echo.snapshot.ravel() / np.linalg.norm(echo.snapshot) for echo in single]
    chosen: list[int] = []
    for index, unit in enumerate(units):
        if all(abs(np.vdot(unit, units[other])) ** 2 < _ALIKE for other in chosen):
            chosen.append(index)
    if len(chosen) == 1:
        return [echo for echo in single if echo.frame == single[0].frame][:2]
    return [single[index] for index in chosen[:_MOST_ECHOES]]


def _orders(config: ChirpConfig, by_receiver: bool) -> Iterator[_Order]:
    """The configured order first."""
    configured, receivers = tuple(config.tx_order), len(config.receivers)
    channel = np.arange(len(configured) * receivers)
    late = {configured[n:] + configured[:n]: n for n in range(len(configured) - 1, 0, -1)}
    slots = itertools.permutations(range(len(configured)))
    for seen, order in {tuple(configured[s] for s in order): order for order in slots}.items():
        chirps = "one chirp" if late.get(seen) == 1 else f"{late.get(seen)} chirps"
        mistake = _REORDERED(
            seen=", ".join(f"TX{number}" for number in seen),
            configured=", ".join(f"TX{number}" for number in configured),
            late=f"they are swapped, or the recording starts {chirps} late; " * (seen in late),
        )
        moved = channel.reshape(-1, receivers)[list(order)].ravel()
        yield _Order(moved, channel // receivers, None if seen == configured else mistake)
    for skipped in channel[channel % receivers > 0] if by_receiver else ():
        first = config.receivers[skipped % receivers]
        mistake = MID_CHIRP(sign=f"its chirps begin with the samples of RX{first}")
        yield _Order((channel + skipped) % channel.size, (channel + skipped) // receivers, mistake)


def _evidence(
    echoes: Sequence[Echo], orders: Sequence[_Order], config: ChirpConfig, board: Board
) -> Floats:
    """The log likelihood of each order."""
    antennas = board.select(config.tx_order, config.receivers, config.centre_frequency)
    tx, rx = (np.reshape(side, (len(side), -1)) for side in (antennas.tx, antennas.rx))
    slopes = 2 * np.pi * (tx[:, None] + rx).reshape(len(tx) * len(rx), -1)  # (channels, axes)
    nominal = np.outer(antennas.tx_gains * np.diag(mixing(config)), antennas.rx_gains).ravel()
    snapshots = np.empty((len(orders), len(echoes), len(slopes)), np.complex128)
    for row, order in zip(snapshots, orders, strict=True):
        for snapshot, echo in zip(row, echoes, strict=True):
            loops, chirps = np.divmod(order.chirps, len(tx))
            delay = np.exp(-2j * np.pi * echo.cycles * (loops + loop_shares(config)[chirps]))
            snapshot[order.channels] = echo.snapshot.ravel() * delay
    snapshots /= nominal
    phases = _unwrapped(snapshots, slopes).reshape(len(orders), -1)
    weights, covariances = _covariances(echoes, config, slopes)
    factors = np.linalg.cholesky(covariances)
    whitened = np.linalg.solve(factors, phases.T[None])
    volumes = np.log(np.diagonal(factors, axis1=1, axis2=2)).sum(axis=1)
    terms = (np.log(weights) - volumes)[:, None] - (whitened**2).sum(axis=1) / 2
    evidence: Floats = np.logaddexp.reduce(terms, axis=0)
    return evidence


def _unwrapped(snapshots: Complexes, slopes: Floats) -> Floats:
    """The phases of (..., channels), each within half a turn of the best plane wave's."""
    sines = np.linspace(-1, 1, 49), np.linspace(-1, 1, 13)
    waves = np.array(list(itertools.product(*sines[: slopes.shape[1]]))) @ slopes.T
    best = waves[np.abs(snapshots @ np.exp(-1j * waves.T)).argmax(axis=-1)]
    rest = snapshots * np.exp(-1j * best)
    phases: Floats = best + np.angle(rest * rest.sum(axis=-1, keepdims=True).conj())
    return phases


def _covariances(
    echoes: Sequence[Echo], config: ChirpConfig, slopes: Floats
) -> tuple[Floats, Floats]:
    """For each kind of board and of every echo: its probability, and the phases' covariance."""
    chirp, rx = np.divmod(np.arange(len(slopes)), len(config.receivers))
    tx = np.array(config.tx_order)[chirp]
    sharing = np.array([tx[:, None] == tx, rx[:, None] == rx, np.eye(len(tx))])
    directions = slopes * _DIRECTIONS[: slopes.shape[1]]
    free = directions @ directions.T + (2 * np.pi) ** 2  # and each echo's own phase
    if config.loops == 1:
        doppler = 4 * np.pi * _SPEED * config.chirp_period / config.wavelength * chirp
        free = free + np.outer(doppler, doppler)
    noise = np.diag(np.ravel([0.5 / np.abs(echo.snapshot) ** 2 for echo in echoes]))
    spread = {s: np.tensordot(np.radians(s) ** 2, sharing, 1) for _, s in (*_BOARDS, *_ECHOES)}
    weights, covariances = [], []
    for board, *kinds in itertools.product(_BOARDS, *[_ECHOES] * len(echoes)):
        covariance = np.tile(spread[board[1]], (len(echoes), len(echoes))) + noise
        for index, (_, kind) in enumerate(kinds):
            within = slice(index * len(tx), (index + 1) * len(tx))
            covariance[within, within] += spread[kind] + free
        weights.append(math.prod(weight for weight, _ in (board, *kinds)))
        covariances.append(covariance)
    return np.array(weights), np.array(covariances)
