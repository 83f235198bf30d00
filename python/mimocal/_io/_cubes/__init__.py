"""Arrays in .npy, .npz, .mat and HDF5 files, read a slice at a time."""

from ._read import holds_arrays, slice_of, stored_arrays
from ._stored import Stored

__all__ = ["Stored", "holds_arrays", "slice_of", "stored_arrays"]
