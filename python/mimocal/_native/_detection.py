"""The core's detector of echoes in a radar's frame. `_detection.pyi` gives its types."""

from ._extension import compiled

Windowing, Detector, Beamformer = compiled.Windowing, compiled.Detector, compiled.Beamformer
power_and_noise, has_gaps = compiled.power_and_noise, compiled.has_gaps
point_cloud, bounds_of, paired = compiled.point_cloud, compiled.bounds_of, compiled.paired
records = compiled.records
