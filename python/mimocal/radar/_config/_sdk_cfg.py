"""The `.cfg` files that the mmWave SDK's demos take."""

from . import _settings
from ._commands import Command, find_commands
from ._settings import Chirp, Profile, Settings

_REQUIRED = ("channelCfg", "profileCfg", "chirpCfg", "frameCfg")
_OPTIONAL = ("dfeDataOutputMode", "advFrameCfg", "adcCfg", "adcbufCfg", "bpmCfg", "lvdsStreamCfg")


def parse_cfg(text: str) -> Settings:
    """Where a command is repeated, the last one holds, as it does on the radar."""
    commands = find_commands(text, {name.lower() for name in _REQUIRED + _OPTIONAL})
    last = {name: repeats[-1] for name, repeats in commands.items()}
    _refuse_unsupported(last)
    if missing := [name for name in _REQUIRED if name.lower() not in last]:
        raise ValueError(
            f"no {' or '.join(missing)} line; give the SDK .cfg or the mmWave Studio "
            ".mmwave.json that the capture was recorded with"
        )
    channels, frame = last["channelcfg"].expect(3), last["framecfg"].expect(7)
    settings = Settings(
        rx_mask=channels.whole(0),
        tx_mask=channels.whole(1),
        first_chirp=frame.whole(0),
        last_chirp=frame.whole(1),
        loops=frame.whole(2),
    )
    if adc := last.get("adccfg"):
        settings.adc_bits_code, settings.adc_format = adc.expect(2).whole(0), adc.whole(1)
    # Later SDKs put a subframe index before the values of adcbufCfg, bpmCfg and lvdsStreamCfg.
    if buffer := last.get("adcbufcfg"):
        if buffer.expect(4, 5).whole(-4):
            raise ValueError(_settings.REAL_ONLY)
        settings.iq_swap = buffer.whole(-3)
    for profile in commands["profilecfg"]:
        settings.profiles[profile.expect(14).whole(0)] = Profile(
            start_ghz=profile.real(1),
            idle_us=profile.real(2),
            adc_start_us=profile.real(3),
            ramp_end_us=profile.real(4),
            slope_mhz_per_us=profile.real(7),
            samples=profile.whole(9),
            rate_ksps=profile.whole(10),
        )
    for chirp in commands["chirpcfg"]:
        varies = any(chirp.expect(8).real(index) for index in range(3, 7))
        settings.add_chirps(
            chirp.whole(0), chirp.whole(1), Chirp(chirp.whole(2), chirp.whole(7), varies)
        )
    return settings


def _refuse_unsupported(last: dict[str, Command]) -> None:
    if command := last.get("dfedataoutputmode"):
        mode = command.expect(1).whole(0)
    else:
        mode = 3 if "advframecfg" in last else 1
    if mode != 1:
        raise ValueError(_settings.CONTINUOUS if mode == 2 else _settings.ADVANCED_FRAMES)
    if (bpm := last.get("bpmcfg")) and bpm.expect(3, 4).whole(-3):
        raise ValueError(_settings.BPM)
    if stream := last.get("lvdsstreamcfg"):
        header, content = stream.expect(3, 4).whole(-3), stream.whole(-2)
        if content > 1 or (content and header):
            raise stream.error(
                "puts headers or chirp-quality data between the samples, which is not supported; "
                "record with 'lvdsStreamCfg -1 0 1 0', or write that if they have been removed"
            )
