"""The `mimocal` command."""

from collections.abc import Sequence

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, by default the process's own, and return its exit status."""
    try:
        from ._app import run

        return run(arguments)
    except KeyboardInterrupt:
        return 130
