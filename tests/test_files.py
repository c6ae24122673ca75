"""A write behaves as a shell's redirection would, and is atomic for ordinary files."""

import os
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from gmpp.base.atomic import atomic_write

pytestmark = pytest.mark.skipif(os.name == "nt", reason="POSIX owners and modes")
NOBODY = 65534


def write(path, content=b"new"):
    with atomic_write(path) as file:
        file.write(content)


@pytest.fixture
def folder():
    """A folder that a user other than root can reach."""
    with tempfile.TemporaryDirectory() as name:
        os.chmod(name, 0o777)
        yield Path(name)


def write_without_root(path):
    """The error of a write in a process that has no special rights, or an empty string."""
    code = f"""
import os, sys
from gmpp.base.atomic import atomic_write
if os.geteuid() == 0:
    os.setuid({NOBODY})
with atomic_write(sys.argv[1]) as file:
    file.write(b"new")
"""
    return subprocess.run([sys.executable, "-c", code, path], capture_output=True, text=True).stderr


def test_rights_are_kept_and_the_scratch_copy_is_private(folder):
    (path := folder / "file").write_text("old")
    path.chmod(0o640)
    owners = (NOBODY, NOBODY) if os.geteuid() == 0 else (os.geteuid(), os.getgroups()[-1])
    os.chown(path, *owners)
    with atomic_write(path) as file:
        assert stat.S_IMODE(os.fstat(file.fileno()).st_mode) == 0o600
    status = path.stat()
    assert (status.st_uid, status.st_gid, stat.S_IMODE(status.st_mode)) == (*owners, 0o640)


def test_a_read_only_file_is_refused(folder):
    (path := folder / "file").write_text("old")
    path.chmod(0o444)
    assert "PermissionError" in write_without_root(path) and path.read_text() == "old"


def test_a_writable_file_in_a_read_only_folder(folder):
    (path := folder / "file").write_text("old")
    path.chmod(0o666)
    folder.chmod(0o555)
    assert write_without_root(path) == "" and path.read_text() == "new"


def test_an_open_stream_is_appended_to(folder):
    (log := folder / "log").write_text("old ")
    with log.open("ab") as stream:
        (folder / "link").symlink_to(f"/dev/fd/{stream.fileno()}")  # As /dev/stdout is.
        write(folder / "link")
    assert log.read_text() == "old new"


def test_the_longest_name(folder):
    write(path := folder / ("語" * 85))
    assert list(folder.iterdir()) == [path] and path.read_text() == "new"


def test_the_folder_is_synced_after_the_rename(folder, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda d: synced.append((os.path.isdir(d), path.exists())))
    write(path := folder / "file")
    assert synced == [(False, False), (True, True)]


@pytest.mark.slow
@pytest.mark.parametrize("option", ["--state", "--out"])
def test_a_file_that_is_too_large_is_named(folder, option):
    (folder / "in.csv").write_text("y\n" + "".join(f"{row % 7}\n" for row in range(200)))
    code = """
import resource, sys, gmpp.cli
gmpp.forecast("in.csv", "y")  # It may compile, and so write.
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
sys.exit(gmpp.cli.main())
"""
    command = [sys.executable, "-c", code, "forecast", "in.csv", "--target", "y", option, "big"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (1, "gmpp: big: File too large\n")
    assert not (folder / "big").exists()
