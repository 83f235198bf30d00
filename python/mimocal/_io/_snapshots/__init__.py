"""Snapshot files, as `mimocal estimate` reads them. docs/snapshot-files.md is their manual."""

from ._read import read_snapshots

__all__ = ["read_snapshots"]
