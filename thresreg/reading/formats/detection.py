"""Telling a file's format from its content, and unpacking a compressed one."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa

from thresreg.errors import InputError
from thresreg.reading.limits import MAX_BYTES
from thresreg.reading.record import Layout

# What each format's first bytes match.
READ = {
    "Parquet": rb"PAR1.*\x00",
    "workbook": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "Stata": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00",
    "SPSS": rb"\$FL[23]@",
    "SAS": rb"\x00{12}\xc2\xea\x81\x60",
    "R": rb"(RD[XA][23]\n)?(X\n\x00\x00\x00[\x02\x03]|A\n[23]\n\d{6}\n)",
}
NOT_READ = {
    "a PDF document": rb"%PDF-",
    "an SQLite database": rb"SQLite format 3\x00",
    "an HDF5 file": rb"\x89HDF",
    "a NetCDF file": rb"CDF[\x01\x02\x05]",
    "a MATLAB file": rb"MATLAB \d\.\d MAT",
    "a NumPy array": rb"\x93NUMPY",
    "a Python pickle": rb"\x80[\x02-\x05]",
    "an Arrow or Feather file": rb"ARROW1\x00|FEA1\x00",
    "an ORC file": rb"ORC[\x00-\x08\x0a\x11].*\x00",
    "an Avro file": rb"Obj\x01",
    "a SAS transport file": rb"HEADER RECORD\*{7}",
    "an Access database": rb".{4}Standard (Jet|ACE) DB",
    "an image": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*",
    "a 7-Zip or RAR archive": rb"7z\xbc\xaf|Rar!\x1a",
    "a tar archive": rb".{257}ustar",
    "an RTF document": rb"\{\\rtf",
    "an HTML page": rb"(?i:(\xef\xbb\xbf)?\s*<(!doctype html|html|table|head|body|meta)[\s>])",
    "an XML document": rb"(\xef\xbb\xbf)?\s*<\?xml",
    "JSON": rb'(\xef\xbb\xbf)?\s*(\[\s*)?(\{\s*"[^"\n]*"\s*:|\[\s*\[)',
    "an ARFF file": rb"(?i:(%[^\n]*\n|\s)*+@relation\s)",
    "a libsvm file": rb"(#[^\n]*\n)*([-+.,\de]+( \d+:\S+)? *\r?\n)*[-+.,\de]+(\s(\d+|qid):\S+){2}",
    "a Matrix Market file": rb"%%MatrixMarket",
    "a Git LFS pointer, not the data": rb"version https://git-lfs",
}
# A zip archive with one of these members is a document of that kind.
ZIPPED = {
    r"xl/workbook\..*|xl/worksheets/.*|content\.xml": None,
    r"word/.*": "a Word document",
    r"ppt/.*": "a PowerPoint presentation",
    r"Index/.*\.iwa": "an Apple Numbers document",
    r".*\.npy": "a NumPy archive",
}
COMPRESSED: dict[bytes, tuple[str, Callable[[io.BytesIO], Any]]] = {
    rb"\x1f\x8b": ("gzip", lambda file: gzip.GzipFile(fileobj=file)),
    rb"BZh\d1AY": ("bzip2", bz2.BZ2File),
    rb"\xfd7zXZ\x00": ("xz", lzma.LZMAFile),
    rb"\x28\xb5\x2f\xfd": ("zstd", lambda file: pa.CompressedInputStream(file, "zstd")),
}
PIECE = 1 << 25
DAMAGE = (OSError, EOFError, RuntimeError, lzma.LZMAError, zipfile.BadZipFile, zlib.error)


def _starts(content: bytes, pattern: bytes) -> bool:
    return re.match(pattern, content[:4096], re.DOTALL) is not None


def _not_read(what: str) -> InputError:
    return InputError(f"it is {what}, which thresreg does not read; save the table as CSV")


def _only_member(file: io.BytesIO) -> Callable[[], Any] | None:
    """What opens the one file in a zip archive; None if the archive is a workbook."""
    archive = zipfile.ZipFile(file)
    names = [name for name in archive.namelist() if not re.search(r"/$|^__MACOSX|(^|/)\.", name)]
    for pattern, what in ZIPPED.items():
        if any(re.fullmatch(pattern, name) for name in names):
            if what is None:
                return None
            raise _not_read(what)
    if len(names) != 1:
        raise InputError(f"it is a zip archive of {len(names)} files; unpack the one to be read")
    return partial(archive.open, names[0])


def _unpacked(open_stream: Callable[[], Any]) -> bytes:
    """A large content is measured before it is kept, so that a refusal takes little memory."""
    stream = open_stream()
    first = stream.read(min(PIECE, MAX_BYTES + 1))
    size = len(first)
    while size <= MAX_BYTES and (piece := stream.read(PIECE)):
        size += len(piece)
    if size > MAX_BYTES:
        raise InputError(f"it unpacks to more than the limit of {MAX_BYTES / 1e6:.0f} MB")
    return first if size == len(first) else open_stream().read(size)


def _decompressed(content: bytes, layout: Layout) -> bytes:
    found = [kind for pattern, kind in COMPRESSED.items() if _starts(content, pattern)]
    try:
        if found:
            layout.compression, opener = found[0]
            return _unpacked(lambda: opener(io.BytesIO(content)))
        if content.startswith(b"PK\x03\x04") and (member := _only_member(io.BytesIO(content))):
            layout.compression = "zip"
            return _unpacked(member)
    except DAMAGE as error:
        what = f"{layout.compression} file" if layout.compression else "Excel workbook or zip file"
        raise InputError(f"it is not a sound {what}: {error}") from None
    return content


def load(path: Path, layout: Layout) -> bytes:
    """The file's content, unpacked. Its format and compression go into the layout."""
    if (size := path.stat().st_size) > MAX_BYTES:
        raise InputError(f"it has {size / 1e6:,.0f} MB, and the limit is {MAX_BYTES / 1e6:.0f} MB")
    content = _decompressed(path.read_bytes(), layout)
    for what, pattern in NOT_READ.items():
        if _starts(content, pattern):
            raise _not_read(what)
    layout.format = next((name for name, start in READ.items() if _starts(content, start)), "text")
    return content
