"""A ring of receivers calibrates itself on sources whose bearings nobody knows."""

import numpy as np

import mimocal

array = mimocal.Array.circle(8, 0.6, tolerance=mimocal.Tolerance(gain_db=1, phase_deg=15))

# In place of your data: twelve moments with one source each, on the same hardware.
hardware = mimocal.simulate(array, [0], snr_db=20, seed=0).calibration
cells = [
    mimocal.simulate(array, [bearing], snr_db=20, gains=hardware, seed=n).x
    for n, bearing in enumerate(np.arange(-165, 180, 30))
]
calibration = mimocal.calibrate(cells, array).calibration

x = mimocal.simulate(array, [-120, 40], snr_db=10, gains=hardware, seed=20).x
result = mimocal.estimate(x, array, calibration=calibration)
print(result)
