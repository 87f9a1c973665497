"""Unpacks a zip, gzip or bzip2 without letting it write anywhere else, or more than a stated amount."""

from __future__ import annotations

import bz2
import gzip
import shutil
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from deimos.limits import MAX_MEMBERS, MAX_UNPACKED_BYTES
from life_engine.base.errors import UserError

_BROKEN = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError)


def unpack(archive: Path, folder: Path, max_bytes: int = MAX_UNPACKED_BYTES) -> list[Path]:
    """Unpack the zip `archive` into `folder`, and return the files written. What macOS adds to a zip is left out.

    Raises UserError if the zip is damaged, unpacks to more than `max_bytes`, has too many files, or holds a path twice
    or one that leads out of the folder.
    """
    try:
        with zipfile.ZipFile(archive) as opened:
            members = [member for member in opened.infolist() if not member.is_dir()]
            if len(members) > MAX_MEMBERS or sum(member.file_size for member in members) > max_bytes:
                raise UserError(f"{archive.name} unpacks to more than {max_bytes:,} bytes or {MAX_MEMBERS:,} files.")
            written = []
            for member in members:
                path = PurePosixPath(_name(member).replace("\\", "/"))
                if path.is_absolute() or ".." in path.parts or not path.parts or path.parts[0].endswith(":"):
                    raise UserError(f'{archive.name} holds "{member.filename}", a path outside the zip. Zip it again.')
                if "__MACOSX" in path.parts or path.name.startswith("._") or path.name == ".DS_Store":
                    continue
                if (folder / path).exists():
                    raise UserError(f'{archive.name} holds "{path}" twice. Zip it again.')
                (folder / path).parent.mkdir(parents=True, exist_ok=True)
                with opened.open(member) as source, (folder / path).open("wb") as target:
                    shutil.copyfileobj(source, target, 1 << 20)
                written.append(folder / path)
            return written
    except _BROKEN as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise UserError(f"{archive.name} cannot be unpacked: {cause}. Zip it again, without a password.") from None


def _name(member: zipfile.ZipInfo) -> str:
    """Many tools write UTF-8 names without setting the flag that says so."""
    try:
        return member.filename if member.flag_bits & 0x800 else member.filename.encode("cp437").decode()
    except UnicodeError:
        return member.filename


def decompress(archive: Path, target: Path, max_bytes: int = MAX_UNPACKED_BYTES) -> None:
    """Unpack the gzip or bzip2 `archive` to the file `target`. Raises UserError if it is damaged or over `max_bytes`.

    Neither states its size, so the bytes are counted while they are written.
    """
    opener = bz2.BZ2File if archive.suffix.lower() == ".bz2" else gzip.GzipFile
    try:
        with opener(archive) as source, target.open("wb") as written:
            while block := source.read(1 << 22):
                if written.tell() + len(block) > max_bytes:
                    raise UserError(f"{archive.name} unpacks to more than {max_bytes:,} bytes.")
                written.write(block)
    except (OSError, zlib.error, EOFError) as error:
        if getattr(error, "errno", None):  # the disk has failed, not the archive
            raise
        if isinstance(error, EOFError):
            problem = f"it is cut off after {archive.stat().st_size:,} bytes"
            raise UserError(f"{archive.name} cannot be unpacked: {problem}. Download or copy it again.") from None
        raise UserError(f"{archive.name} cannot be unpacked: {error}. Compress it again.") from None
