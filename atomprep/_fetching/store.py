"""The raw-data folder: only a whole and sound file gets its name, and with it a checksum."""

from __future__ import annotations

import fcntl
import os
import socket
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from atomprep._core.errors import DataError
from atomprep._fetching.catalogue import KURUCZ, PACKINGS, Published
from atomprep._fetching.progress import Meter
from atomprep._fetching.transfer import AbsentError, Server, TransferError
from atomprep._readers.format_names import Format
from atomprep._readers.formats import detect
from atomprep._readers.kurucz.gam import read_gam
from atomprep._readers.source import Source

_KURUCZ_FORMATS = {".gam": Format.GAM, ".lin": Format.LIN}


def find(folder: Path, file: Published) -> Path | None:
    """The file, anywhere in `folder`. One that was fetched must still have its checksum."""
    names = {file.name + suffix for suffix in PACKINGS}
    path = min((p for p in folder.rglob(f"{file.name}*") if p.name in names), default=None)
    if path is None or not (record := _checksum_file(path)).is_file():
        return path
    if Source(path).checksum() not in record.read_text("utf-8", "replace"):
        raise DataError(
            f"{path} has changed since it was fetched; delete it to fetch it again, or delete "
            f"{record.name} to keep it"
        )
    return path


def get(folder: Path, file: Published, servers: Sequence[Server], meter: Meter) -> Path:
    """Download the file from the first server that has it. `AbsentError` if all deny having it."""
    target = folder / file.stored
    part = target.with_name(f"{target.name}.part")
    errors: dict[str, TransferError] = {}
    with _exclusive(target.parent, meter):
        if target.exists():  # Another process has fetched it meanwhile.
            return target
        for server in servers:
            place = f"{server.base}/{file.folder}/"
            for name in file.names():
                try:
                    server.download(f"{file.folder}/{name}", part, partial(_check, folder, file))
                except TransferError as error:
                    errors[place] = error
                    if not isinstance(error, AbsentError):
                        break
                else:
                    _record(target, place + name, Source(part).checksum())
                    return part.replace(target)
    is_absent = all(isinstance(error, AbsentError) for error in errors.values())
    causes = "; ".join(f"{error} at {place}" for place, error in errors.items())
    raise (AbsentError if is_absent else TransferError)(causes)


def restore_names(folder: Path) -> None:
    """The first release saved one part of a list under the name of the whole. Undo that."""
    for record in sorted(folder.rglob("gf????.???.sha256")):
        path, words = record.with_suffix(""), record.read_text("utf-8", "replace").split()
        file = Published.named(words[1].rpartition("/")[2]) if len(words) == 4 else None
        if file and path.is_file() and not (target := path.with_name(file.name)).exists():
            _record(target, url=words[1], checksum=words[2])
            path.rename(target)
            record.unlink()


def _check(folder: Path, file: Published, part: Path) -> None:
    """Raise `DataError` unless `part` is a whole file of the kind that was asked for."""
    source = Source(part)
    kind, _ = detect(source)
    if file.publisher == KURUCZ:
        expected = _KURUCZ_FORMATS.get(Path(file.name).suffix, Format.RECORDS)
    else:
        expected = Format(f"opacity-project-{file.name[0]}")
    if kind is not expected:
        raise DataError(f"{part} is a {kind} file and not a {expected} file")
    if kind is Format.GAM:
        read_gam(source)
    # Where the server tells no length, only the content can show a cut.
    count, last = 0, b""
    for _, lines in source.chunks():
        count, last = count + len(lines), lines[-1]
    if file.publisher != KURUCZ and set(last.split()) != {b"0"}:
        raise DataError(f"{part} is cut off")
    levels = Published(file.publisher, file.name.replace(".lin", ".gam"))
    gam = find(folder, levels) if kind is Format.LIN else None
    if gam and count < (declared := read_gam(Source(gam)).declared_lines):
        raise DataError(f"{part} has {count:,} lines, but {gam} declares {declared:,}")


def _record(path: Path, url: str, checksum: str) -> None:
    """As `sha256sum --check` reads it."""
    _checksum_file(path).write_text(f"# {url}\n{checksum}  {path.name}\n", "utf-8")


def _checksum_file(path: Path) -> Path:
    return path.with_name(f"{path.name}.sha256")


@contextmanager
def _exclusive(directory: Path, meter: Meter) -> Iterator[None]:
    """One download at a time into a folder, so that no two processes share a partial file."""
    holder = directory / ".downloading"
    try:
        directory.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(directory, os.O_RDONLY)
        try:
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                meter.say(f"Waiting for another download into {directory}: {_named_in(holder)}")
                fcntl.flock(descriptor, fcntl.LOCK_EX)
            try:
                holder.write_text(f"process {os.getpid()} on {socket.gethostname()}", "utf-8")
                yield
            finally:
                holder.unlink(missing_ok=True)
        finally:
            os.close(descriptor)
    except OSError as error:
        raise DataError(f"cannot write into {directory}: {error.strerror}") from None


def _named_in(holder: Path) -> str:
    with suppress(OSError):
        return holder.read_text("utf-8", "replace")
    return f"whatever has {holder.parent} open"
