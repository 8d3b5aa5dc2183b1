"""HTTP transfers through `requests`, retried and resumed until the file is whole and sound.

pooch cannot resume, and lists reach gigabytes. From a server that cuts each transfer of a file of
20 MB after 5 MB, pooch 1.9 took 25 MB in five attempts and kept nothing; this took 20 MB and had
the file. The publishers give no checksums, without which pooch also stored an error page as a file.
"""

from __future__ import annotations

import json
import re
import time
from collections.abc import Callable
from contextlib import suppress
from http import HTTPStatus
from pathlib import Path

import requests
import urllib3

from atomprep._core.errors import DataError
from atomprep._fetching.progress import Meter

PAUSES = (1.0, 2.0, 4.0, 8.0)
"""Seconds before each retry. An attempt that gets further than all before starts them anew."""
TIMEOUTS = (15.0, 60.0)
"""Seconds to wait for a connection, and for data."""
BLOCK_BYTES = 1 << 16
LARGEST_PAGE = 1 << 22

_PASSING = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
_ABSENT = (HTTPStatus.NOT_FOUND, HTTPStatus.GONE, HTTPStatus.FORBIDDEN)
_NETWORK_ERRORS = (requests.RequestException, urllib3.exceptions.HTTPError)


class TransferError(Exception):
    """The cause of a failure that more attempts did not or would not mend."""


class AbsentError(TransferError):
    """The server says that it has no such file."""


class _PassingError(Exception):
    """Another attempt may succeed."""


class Server:
    """One base address. It remembers failures, so that a dead server costs its delay only once."""

    def __init__(self, base: str, session: requests.Session, meter: Meter) -> None:
        self.base, self._session, self._meter = base, session, meter
        self._unreachable = ""
        self._has_failed = False

    def page(self, path: str) -> str:
        """A short page; empty if it cannot be had at the first attempt."""
        with suppress(TransferError, _PassingError, *_NETWORK_ERRORS), self._get(path) as response:
            if response.ok:
                content = response.raw.read(LARGEST_PAGE, decode_content=True)
                return str(content.decode("ascii", "replace"))
        return ""

    def download(self, path: str, part: Path, check: Callable[[Path], None]) -> None:
        """Complete the file `part`. `check` raises `DataError` for content that was not asked for.

        After a failure `part` keeps what a later call can resume, and nothing else.
        """
        failures, furthest, refused = 0, _size(part), -1
        while True:
            try:
                self._receive(path, part)
                check(part)
            except _PassingError as error:
                cause = str(error)
            except _NETWORK_ERRORS:
                cause = f"the transfer broke off after {_size(part):,} bytes"
            except DataError as error:
                cause = str(error).replace(str(part), "what the server sends")
                is_repeated, refused = refused == _size(part), _size(part)
                _discard(part)
                if is_repeated:
                    raise TransferError(cause) from None
            else:
                _state_file(part).unlink()
                self._has_failed = False
                return
            if _size(part) > furthest:
                failures, furthest, self._has_failed = 0, _size(part), False
            if failures == len(PAUSES) or self._has_failed:
                self._has_failed = True
                raise TransferError(cause)
            self._meter.say(f"{part.stem}: {cause}; trying again")
            time.sleep(PAUSES[failures])
            failures += 1

    def _get(self, path: str, start: int = 0) -> requests.Response:
        if self._unreachable:
            raise TransferError(self._unreachable)
        # Ranges count the bytes of the file itself, so it must not be packed on the way.
        headers = {"Accept-Encoding": "identity"} | ({"Range": f"bytes={start}-"} if start else {})
        url = f"{self.base}/{path}"
        try:
            return self._session.get(url, headers=headers, timeout=TIMEOUTS, stream=True)
        except requests.RequestException as error:
            if not isinstance(error.args[0], urllib3.exceptions.MaxRetryError):
                raise _PassingError(f"the server does not answer ({_reason(error)})") from None
            self._unreachable = f"the server cannot be reached ({_reason(error)})"
            raise TransferError(self._unreachable) from None

    def _receive(self, path: str, part: Path) -> None:
        """Append to `part` if the server still has the same file, and otherwise start afresh."""
        url = f"{self.base}/{path}"
        try:
            known = json.loads(_state_file(part).read_text("utf-8"))
            start = _size(part) if known["url"] == url else 0
        except (OSError, ValueError, KeyError, TypeError):
            known, start = None, 0
        with self._get(path, start) as response:
            _raise_for_status(response, part)
            first, total = _extent(response)
            version = response.headers.get("ETag") or response.headers.get("Last-Modified")
            state = {"url": url, "version": version, "bytes": total}
            if first and (first != start or state != known):
                raise DataError("the file has changed on the server")
            _state_file(part).write_text(json.dumps(state), "utf-8")
            with part.open("ab" if first else "wb") as file:
                while block := response.raw.read1(BLOCK_BYTES, decode_content=False):
                    file.write(block)
                    self._meter.advance(file.tell(), total)
        if total is not None and _size(part) != total:
            raise _PassingError(f"the transfer broke off after {_size(part):,} of {total:,} bytes")


def _raise_for_status(response: requests.Response, part: Path) -> None:
    if response.ok:
        return
    status = response.status_code
    cause = f"the server answers {status} {response.reason}"
    if status in _ABSENT:
        raise AbsentError(cause)
    if status == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
        _discard(part)
    elif status < HTTPStatus.INTERNAL_SERVER_ERROR and status not in _PASSING:
        raise TransferError(cause)
    raise _PassingError(cause)


def _reason(error: BaseException) -> str:
    """The system's own words, which the libraries wrap several times."""
    while deeper := error.__cause__ or error.__context__:
        error = deeper
    return getattr(error, "strerror", None) or str(error) or type(error).__name__


def _extent(response: requests.Response) -> tuple[int, int | None]:
    """The first byte that is sent, and the size of the whole file if it is told."""
    if response.status_code != HTTPStatus.PARTIAL_CONTENT:
        return 0, response.raw.length_remaining
    if sent := re.fullmatch(r"bytes (\d+)-\d+/(\d+)", response.headers.get("Content-Range", "")):
        return int(sent[1]), int(sent[2])
    raise DataError("the server does not say which part it sends")


def _state_file(part: Path) -> Path:
    return part.with_name(f"{part.name}.json")


def _size(part: Path) -> int:
    return part.stat().st_size if part.exists() else 0


def _discard(part: Path) -> None:
    part.unlink(missing_ok=True)
    _state_file(part).unlink(missing_ok=True)
