"""A calibration as one row per antenna, for tables and pictures."""

from typing import NamedTuple

import numpy as np

from .._base._types import Complexes, Floats
from ._calibration import Calibration


class AntennaGains(NamedTuple):
    names: list[str]
    gains: Complexes
    std_db: Floats
    std_deg: Floats

    @property
    def gain_db(self) -> Floats:
        return 20 * np.log10(np.maximum(np.abs(self.gains), 1e-6))  # a dead antenna stays finite

    @property
    def phase_deg(self) -> Floats:
        return np.degrees(np.angle(self.gains))


def antenna_gains(calibration: Calibration) -> AntennaGains:
    """The shared antennas, or the transmitters and then the receivers."""
    c, array = calibration, calibration.array
    if array.is_shared:
        names = [str(i) for i in range(array.n_tx)]
        return AntennaGains(names, c.tx_gains, c.tx_std_db, c.tx_std_deg)
    return AntennaGains(
        [f"tx {i}" for i in range(array.n_tx)] + [f"rx {i}" for i in range(array.n_rx)],
        np.concatenate([c.tx_gains, c.rx_gains]),
        np.concatenate([c.tx_std_db, c.rx_std_db]),
        np.concatenate([c.tx_std_deg, c.rx_std_deg]),
    )
