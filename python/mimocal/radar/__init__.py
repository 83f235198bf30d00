"""From TI captures to detections and calibrations."""

from ._capture import Capture
from ._config import ChirpConfig
from ._read_config import read_config

__all__ = ["Capture", "ChirpConfig", "read_config"]
