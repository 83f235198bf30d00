"""Calibrate a TI board on two reflectors, then locate what a capture holds.

mimocal demo --capture demo
python ti_capture.py demo
"""

import sys
from pathlib import Path

from mimocal import radar

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "demo")
left, ahead, scene = (
    radar.Capture(folder / name, folder / "profile.cfg", "IWR1843")
    for name in ("left.bin", "ahead.bin", "adc_data.bin")
)

calibration = radar.calibrate([left, ahead], known_angles=[-20, 0]).calibration
calibration.save(folder / "board.json")

targets = radar.locate(scene, calibration=calibration)
for target in targets:
    print(
        f"frame {target.frame}: {target.range:.2f} m, {target.velocity:+.2f} m/s, "
        f"{target.angle:+.1f} +/- {target.angle_std:.1f} degrees"
    )
