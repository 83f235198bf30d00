"""The largest captures that are accepted. docs/capture-formats.md lists them for users."""

MAX_CONFIG_BYTES = 4 * 2**20
MAX_CHIRP_INDEX = 511  # the chips store 512 chirps
MAX_CHIRP_SAMPLES = 2**14
MAX_FRAME_SAMPLES = 2**24  # complex values: 64 MiB in the file
MAX_CAPTURE_BYTES = 2**40
MAX_PEAKS = 1024  # range-Doppler cells in one frame; the strongest are kept
