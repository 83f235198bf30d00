"""The library's messages name Python arguments. On the command line they should name flags."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

_FLAGS = (
    (r"Tolerance\(phase_deg=\.\.\.\)", "--tolerance-deg"),
    (r"Tolerance\(position=\.\.\.\)", "--tolerance-position"),
    (r"Tolerance\(mismatch_db=\.\.\.\)", "--mismatch-db"),
    (r"calibrate\(\.\.\., known_angles=\.\.\.\)", "mimocal calibrate --known-angles"),
    (r"\(calibration=\.\.\.[^)]*\)", "(--calibration)"),
    (r"\bcalibrated=\.\.\.", "--calibrated"),
    (r'\bmethod="(\w+)"', r"--method \1"),
    (r"\bpass x\.T\b", "give --snapshots-first"),
    (r"\braise max_iterations, or ", ""),
    (r"\buse calibration\.array\b", "leave out the flags that describe the array"),
    (r", noise_power or\b", " or"),
    (r"\bn_targets\b", "--targets"),
    (r"\bphase_sign\b", "--phase-sign"),
    (r"^n must", "--ula must"),
    (r"^(spacing|method)\b", r"--\1"),
    (r"^gain_db\b", "--tolerance-db"),
    (r"^phase_deg\b", "--tolerance-deg"),
    (r"^position\b", "--tolerance-position"),
    (r"^mismatch_db\b", "--mismatch-db"),
    (r"^x (?=is|holds|has)", "the data "),
)


def with_flags(message: str) -> str:
    for argument, flag in _FLAGS:
        message = re.sub(argument, flag, message)
    return message


@contextmanager
def errors_with_flags() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(with_flags(str(error))) from error
