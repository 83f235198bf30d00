"""The former name of `channels_in_use`."""

from ._channels import channels_in_use as azimuth_row

__all__ = ["azimuth_row"]
