"""Writing a file so that a reader sees the old content or the new, never a part."""

import errno
import os
import secrets
import shutil
import stat
import time
from pathlib import Path

# Windows replaces no file that is open, and virus scanners open each new one for a moment.
_WAITS = (0.02, 0.1, 0.3, 0.6)  # seconds
_IN_USE = (5, 32)  # its codes for "access is denied" and "used by another process"


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    if Path(path).exists() and not Path(path).is_file():
        Path(path).write_bytes(data)  # a device or a pipe must not be replaced
        return
    target = Path(path).resolve()  # write through a link
    scratch = target.with_name(f".mimocal-{secrets.token_hex(8)}.tmp")
    try:
        with scratch.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        _replace(scratch, target)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        if scratch.exists():
            scratch.chmod(stat.S_IWRITE)  # Windows deletes no file that is read-only
            scratch.unlink()


def _replace(scratch: Path, target: Path) -> None:
    for wait in (0, *_WAITS):
        time.sleep(wait)
        try:
            scratch.replace(target)
            return
        except PermissionError as error:
            if getattr(error, "winerror", None) not in _IN_USE:
                raise
    raise PermissionError(errno.EACCES, "is open in another program, or read-only; close it")
