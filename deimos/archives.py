"""Unpacks a zip without letting it write anywhere else, or more than a stated amount."""

from __future__ import annotations

import shutil
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from life_engine.errors import UserError

MAX_UNPACKED_BYTES = 64 << 30
MAX_MEMBERS = 100_000


def unpack(archive: Path, folder: Path, max_bytes: int = MAX_UNPACKED_BYTES) -> list[Path]:
    """The files written. What macOS adds to a zip is left out."""
    try:
        with zipfile.ZipFile(archive) as opened:
            members = [member for member in opened.infolist() if not member.is_dir()]
            if len(members) > MAX_MEMBERS or sum(member.file_size for member in members) > max_bytes:
                raise UserError(f"{archive.name} unpacks to more than {max_bytes:,} bytes or {MAX_MEMBERS:,} files.")
            written = []
            for member in members:
                path = PurePosixPath(member.filename.replace("\\", "/"))
                if path.is_absolute() or ".." in path.parts:
                    raise UserError(f'{archive.name} holds "{member.filename}", a path outside the zip. Zip it anew.')
                if "__MACOSX" in path.parts or path.name.startswith("._") or path.name == ".DS_Store":
                    continue
                (folder / path).parent.mkdir(parents=True, exist_ok=True)
                with opened.open(member) as source, (folder / path).open("wb") as target:
                    shutil.copyfileobj(source, target, 1 << 20)
                written.append(folder / path)
            return written
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, FileExistsError, NotADirectoryError) as error:
        raise UserError(f"{archive.name} cannot be unpacked: {error}. Zip it anew, without a password.") from None
