"""Writing a file as a shell's `>` would, but so that a crash leaves the old one or the new one."""

import errno
import io
import os
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A file that takes the place of `path`, with its owners and rights, if the block succeeds."""
    descriptor = _descriptor(Path(path))
    if descriptor is not None or (os.path.exists(path) and not os.path.isfile(path)):
        # A pipe, a device or a stream that is open already: there is nothing to replace.
        with open(path if descriptor is None else os.dup(descriptor), "wb") as file:
            yield file
        return
    target = Path(path).resolve()
    try:
        if target.exists():
            os.close(os.open(target, os.O_WRONLY))  # A file that may not be written is refused.
        with (_replacing if _can_replace(target) else _overwriting)(target) as written:
            yield written
    except OSError as error:
        # A failed write, as to a full disk, names no file. Other errors may name the scratch file.
        if error.errno and Path(error.filename or target).parent == target.parent:
            error.filename = os.fspath(path)
            if os.name == "nt" and error.errno == errno.EACCES:
                error.strerror = "it is read-only, or open in another program such as Excel"
        raise


def _descriptor(path: Path) -> int | None:
    """The open stream that a name such as /dev/stdout or /dev/fd/3 stands for."""
    streams = Path("/dev/fd").resolve()
    for _ in range(40):
        if path.name.isdecimal() and path.parent.resolve() == streams and path.exists():
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


def _can_replace(target: Path) -> bool:
    """Whether the folder lets us put a new file in this one's place."""
    if os.name == "nt" or not target.exists():
        return True
    folder = target.parent.stat()
    ours = os.geteuid() in (0, folder.st_uid, target.stat().st_uid)
    return os.access(target.parent, os.W_OK) and (ours or not folder.st_mode & stat.S_ISVTX)


@contextmanager
def _replacing(target: Path) -> Iterator[BinaryIO]:
    scratch = target.with_name(f".{target.name[:40]}.{uuid.uuid4().hex[:8]}.tmp")
    mode = 0o600 if target.exists() else 0o666  # Private until it has the old file's rights.
    try:
        with open(scratch, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            _copy_rights(target, scratch)
        os.replace(scratch, target)
    finally:
        with suppress(OSError):
            scratch.unlink()
    with suppress(OSError):  # Make the new name last too. Windows cannot open a folder.
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


@contextmanager
def _overwriting(target: Path) -> Iterator[BinaryIO]:
    """The next best: the old content stays until all the new is at hand."""
    content = io.BytesIO()
    yield content
    target.write_bytes(content.getbuffer())


def _copy_rights(old: Path, new: Path) -> None:
    """The group, the owner and any access list as far as we may set them, and the mode."""
    status = old.stat()
    for owners in (-1, status.st_gid), (status.st_uid, -1):
        with suppress(AttributeError, OSError):
            os.chown(new, *owners)
    with suppress(AttributeError, OSError):
        os.setxattr(new, "system.posix_acl_access", os.getxattr(old, "system.posix_acl_access"))
    with suppress(PermissionError):  # Some file systems have no modes.
        new.chmod(stat.S_IMODE(status.st_mode))
