"""The largest configurations that are accepted. docs/configurations.md lists them for users."""

MAX_CONFIG_BYTES = 4 * 2**20
MAX_CHIRP_INDEX = 511  # the chips store 512 chirps
MAX_CHIRP_SAMPLES = 2**14
MAX_FRAME_SAMPLES = 2**25  # ten times a cascade's usual frame; 128 MiB in the file
MAX_TRANSMITTERS = 12  # four chips
MAX_RECEIVERS = 16
