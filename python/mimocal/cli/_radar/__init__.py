"""The parts of `mimocal locate` and `mimocal calibrate`."""
