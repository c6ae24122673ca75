"""Compressed files and Parquet, unpacked no further than the limit."""

import bz2
import gzip
import io
import lzma
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import IO, Any

import pandas as pd

from . import limits
from .frames import from_arrow

_STREAMS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ\0": lzma.open}
_STREAMS |= {b"BZh%d1AY" % level: bz2.open for level in range(1, 10)}
_ZIP_METHODS = zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED  # zipfile puts no bound on the others.
_TABLES = {".csv", ".tsv", ".xlsx", ".parquet"}


class TooLarge(ValueError):
    """A file unpacks to more than the limit."""


def most_unpacked(packed: int) -> int:
    """The bytes that a file of some size may unpack to."""
    return min(max(limits.UNPACKED_RATIO * packed, limits.SMALL_BYTES), limits.UNPACKED_BYTES)


def check_size(size: int, most: int) -> None:
    if size > most:
        raise TooLarge(
            f"the file unpacks to over {most / 2**20:,.0f} MiB, the limit for such a file; "
            "save the table as plain CSV"
        )


@contextmanager
def reading(form: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into one line."""
    try:
        yield
    except (TooLarge, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:100]
        raise ValueError(f"the file is not a readable {form} ({cause})") from None


def unpacked(data: bytes, most: int) -> bytes:
    """The file within gzip, bzip2, xz or a zip of one table. Any other comes back as it is."""
    for mark, open_stream in _STREAMS.items():
        if data.startswith(mark):
            with reading("compressed file"), open_stream(io.BytesIO(data)) as stream:
                return _read(stream, most)
    if not data.startswith(b"PK\x03\x04"):
        return data
    with reading("xlsx workbook or zip archive"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    if any(part.compress_type not in _ZIP_METHODS for part in archive.infolist()):
        raise ValueError("the zip is packed by a method other than Deflate; unpack it first")
    if "[Content_Types].xml" in archive.namelist():  # A workbook.
        return data
    name = _only_table(archive.namelist())
    check_size(archive.getinfo(name).file_size, most)
    with reading("zip archive"), archive.open(name) as member:
        return _read(member, most)


def _read(stream: IO[bytes], most: int) -> bytes:
    content = io.BytesIO()
    while block := stream.read(2**20):
        content.write(block)
        check_size(content.tell(), most)
    return content.getvalue()


def _only_table(names: list[str]) -> str:
    """A zip's one table, beside any folders, hidden files and documents."""
    if "content.xml" in names:
        raise ValueError("the file is an OpenDocument workbook; save it as xlsx or CSV")
    files = [n for n in names if not n.endswith("/") and not PurePosixPath(n).name.startswith(".")]
    tables = [name for name in files if PurePosixPath(name).suffix.lower() in _TABLES] or files
    if len(tables) != 1:
        listed = ", ".join(repr(name[:60]) for name in tables[:5]) or "none"
        raise ValueError(
            f"a zip must hold one table, and this has {listed}; unpack the one to read"
        )
    return tables[0]


def read_parquet(data: bytes) -> pd.DataFrame:
    """The file's own size sets no limit, since runs of one value take no room."""
    try:
        import pyarrow
        from pyarrow.parquet import ParquetFile
    except ImportError:
        raise ValueError("a Parquet file needs pyarrow: pip install pyarrow") from None

    most = limits.UNPACKED_BYTES
    with reading("Parquet file"):
        file = ParquetFile(io.BytesIO(data))
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        stored = sum(group.total_byte_size for group in groups)
        check_size(max(stored, 8 * file.metadata.num_rows * file.metadata.num_columns), most)
        # A text that is stored once may stand in every row, so count the bytes as they come.
        batches, size = [], 0
        for batch in file.iter_batches(max(most // (stored + 1), 64), use_threads=False):
            batches.append(batch)
            check_size(size := size + batch.nbytes, most)
        return from_arrow(pyarrow.Table.from_batches(batches, file.schema_arrow))
