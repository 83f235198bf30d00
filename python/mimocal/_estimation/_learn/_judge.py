"""How far predictions miss the sightings, in the units of a mismatch."""

import numpy as np

from ..._base._types import Complexes, Floats, Ints
from ..._model import _response
from ..._model._array import frame_of
from ..._model._calibration import Calibration, mismatch_per_variance, parts_of
from ..._model._geometry import unit_vectors
from ._sightings import Sightings

LEAST_FLOOR = 1e-8  # -80 dB; it keeps exact data from getting infinite weight
# A housing bends all antennas' patterns alike. Until known directions show otherwise, the warp is
# taken to be as on the worst real array that was measured, and that counts as two directions.
_USUAL_WARP, _USUAL_WARP_WEIGHT = 3.0, 2


class Judge:
    """Measures predictions against the sightings, channel by channel, as an estimate would."""

    def __init__(self, plain: Calibration, seen: Sightings, groups: Ints) -> None:
        self._array, self._seen = plain.array, seen
        self._repeats = np.bincount(groups)[groups]
        self._responses = seen.responses / np.linalg.norm(seen.responses, axis=1, keepdims=True)
        frame = frame_of(plain.array)
        turns = [unit_vectors(seen.angles + 90, 0)] * frame.tells_azimuth
        turns += [unit_vectors(seen.angles, seen.elevations + 90)] * frame.tells_elevation
        gradients = _response.gradients(plain.array, parts_of(plain).positions)
        self._slopes = gradients @ np.stack(turns, axis=-1)  # (sightings, channels, 1 or 2)
        # An antenna's error is shared by all its channels, and so moves a direction further than
        # a mismatch of the same size that is independent on each.
        moves = self._moves(np.abs(self._responses)).transpose(0, 2, 1)
        shared = np.mean(np.sum((moves @ _response.incidence(plain.array)) ** 2, axis=2))
        self._further = max(float(shared) / mismatch_per_variance(plain.array), 1.0)

    def misses(self, gains: Complexes) -> tuple[Floats, Floats]:
        """The mismatch that shows as a misfit, and the one that shows as a wrong direction."""
        predicted = _response.combined(self._array, gains)
        predicted /= np.linalg.norm(predicted, axis=1, keepdims=True)
        overlap = np.sum(predicted.conj() * self._responses, axis=1, keepdims=True)
        errors = self._responses * np.exp(-1j * np.angle(overlap)) - np.abs(overlap) * predicted
        moves = self._moves(np.abs(predicted))
        phases = (errors * np.exp(-1j * np.angle(predicted))).imag
        turned = np.sum(np.einsum("snd,sn->sd", moves, phases) ** 2, axis=1)
        channels, angles = self._slopes.shape[1:]
        misfits = np.sum(np.abs(errors) ** 2, axis=1) - turned
        freedom = max(channels - 1 - angles / 2, 0.5)
        return np.maximum(misfits, 0) * channels / freedom, turned * 2 * channels / angles

    def explained(self, gains: Complexes) -> float:
        channels = _response.combined(self._array, gains)
        overlaps = np.abs(self._responses @ channels.conj()) / np.linalg.norm(channels)
        return float(np.mean(overlaps**2))

    def mean(self, values: Floats, say: Floats) -> float:
        return float(np.average(values, weights=say / self._repeats))

    def floor(self, misfits: Floats, say: Floats) -> float:
        return max(self.mean(misfits - self._seen.noise, say), LEAST_FLOOR)

    def warp_floor(self, warps: Floats, say: Floats, floor: float) -> float:
        """What the floor, which an estimate takes to be independent on each channel, leaves out."""
        known = self._seen.known
        measured = self.floor(warps, say * known) if known.any() else 0.0
        return (max(measured, self._further * floor) - floor) / self._further

    def warp_ratio(self, misfits: Floats, warps: Floats, trust: Floats, anchors: int) -> float:
        """How much more the patterns warp the directions than independent ones would."""
        if anchors < 2:
            return _USUAL_WARP
        say = trust * self._seen.known
        measured = self.mean(warps, say) / (self._further * self.mean(misfits, say) + LEAST_FLOOR)
        weights = (_USUAL_WARP_WEIGHT, anchors - 1)  # one direction went into the ramp
        return max(float(np.average((_USUAL_WARP, measured), weights=weights)), 1.0)

    def _moves(self, sizes: Floats) -> Floats:
        """Orthonormal: how the channels' phases follow the direction, times their `sizes`."""
        mean = np.einsum("sn,snd->sd", sizes**2, self._slopes)
        moves: Floats = np.linalg.qr(sizes[..., None] * (self._slopes - mean[:, None]))[0]
        return moves
