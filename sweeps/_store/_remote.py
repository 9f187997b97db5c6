"""A store's files behind fsspec, as on S3. An outage of some minutes is waited out."""

import contextlib
import errno
import math
import sys
import time
from collections.abc import Callable
from typing import Any

from ...model import InputError
from ._patience import Patience

_OUTAGE_SECONDS = 600.0
# An address that has never answered is more likely wrong than down.
_FIRST_CONTACT_SECONDS = 10.0
# Trouble is reported once it has lasted so long, and then at these intervals.
_QUIET_SECONDS = 2.0
_REMINDER_SECONDS = 60.0

_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)
# S3 gives these with other statuses, and asks for another attempt.
_PASSING_CODES = ("RequestTimeout", "SlowDown", "OperationAborted", "XAmzContentSHA256Mismatch")
# The errors of a broken connection in Python, botocore and aiohttp. They go by name because only
# some back ends install those libraries.
_BROKEN_CONNECTION = {
    *("ConnectionError", "TimeoutError"),
    *("HTTPClientError", "IncompleteReadError", "ResponseParserError"),
    *("ClientConnectionError", "ClientPayloadError"),
}


def _answer(error: BaseException) -> tuple[int | None, str]:
    """The HTTP status and S3's code behind an error. The status is None if no server answered."""
    if isinstance(response := getattr(error, "response", None), dict):
        status = response.get("ResponseMetadata", {}).get("HTTPStatusCode")
        return status, response.get("Error", {}).get("Code", "")
    if isinstance(status := getattr(error, "status", getattr(error, "code", None)), int):
        return status, ""
    return _answer(error.__cause__) if error.__cause__ else (None, "")


def _may_pass(error: Exception) -> bool:
    """Whether an error comes of a busy server or a broken connection, and not of a refusal."""
    status, code = _answer(error)
    if status is not None:
        return status in _PASSING_STATUSES or code in _PASSING_CODES
    kinds = {kind.__name__ for kind in type(error).__mro__}
    return bool(kinds & _BROKEN_CONNECTION) and "SSLError" not in kinds


def _to_stderr(text: str) -> None:
    with contextlib.suppress(OSError):
        print(text, file=sys.stderr, flush=True)


class Remote:
    """A folder of an object store, where a write is whole and lasting once it returns.

    It avoids fsspec's `rm`, `cat` and `copy`, which take `[`, `*` and `?` for a pattern.
    """

    def __init__(self, url: str) -> None:
        import fsspec

        self.location = url.rstrip("/")
        options: dict[str, Any] = {"use_listings_cache": False}
        if is_s3 := url.startswith(("s3://", "s3a://")):
            # The retries of botocore and s3fs would take half a minute, silent and deaf to Ctrl-C.
            configured = fsspec.config.conf.get("s3", {}).get("config_kwargs", {})
            options["config_kwargs"] = {"retries": {"total_max_attempts": 2}, **configured}
        try:
            self._files, self._root = fsspec.url_to_fs(self.location, **options)
        except (ImportError, ValueError) as error:
            raise InputError(
                f"cannot reach the store {url}: {error}. S3 needs hodgesweep's `s3` extra."
            ) from error
        if is_s3:
            self._files.retries = 1
        self._has_answered, self._said = False, -math.inf
        self.attend(_to_stderr)

    def attend(self, say: Callable[[str], None], claim: str | None = None) -> None:
        self._say, self._claim = say, claim

    def _call(self, method: str, *arguments: Any, **options: Any) -> Any:
        """Call a method of the file system until it succeeds or waiting is of no use."""
        patience, is_retry = Patience(), False
        while True:
            try:
                if is_retry:
                    self._check_claim()
                result = getattr(self._files, method)(*arguments, **options)
            except Exception as error:  # Each back end has exceptions of its own.
                self._has_answered |= _answer(error)[0] is not None
                if not _may_pass(error):
                    return self._meaning(error, method, options)
                self._wait(error, patience)
                is_retry = True
            else:
                self._has_answered = True
                return result

    def _check_claim(self) -> None:
        """Raise if another host took over during the outage, lest we overwrite its chains."""
        try:
            if self._claim is not None:
                self._files.cat_file(self._path(self._claim))
        except FileNotFoundError:
            raise OSError("another run took it over during an outage") from None

    def _meaning(self, error: Exception, method: str, options: dict[str, Any]) -> bytes | None:
        """Give the result that an error stands for, or else raise it with the remedy."""
        if isinstance(error, FileNotFoundError):
            self._has_answered = True
            if method not in ("pipe_file", "cp_file"):
                return None
            raise OSError(
                f"cannot write to the store {self.location}: {error}. Check that its bucket exists"
            ) from error
        if options.get("start") and getattr(error, "errno", None) == errno.EINVAL:
            return b""  # The span lies beyond the end of the file.
        remedy = "Check the credentials" if isinstance(error, PermissionError) else "Put that right"
        raise OSError(
            f"cannot reach the store {self.location}: {error}. {remedy} and try again"
        ) from error

    def _wait(self, error: Exception, patience: Patience) -> None:
        """Pause before the next attempt and say why, or give up by raising."""
        limit = _OUTAGE_SECONDS if self._has_answered else _FIRST_CONTACT_SECONDS
        now = time.monotonic()
        if _QUIET_SECONDS <= patience.waited < limit and now - self._said > _REMINDER_SECONDS:
            self._said = now
            self._say(
                f"The store {self.location} is not available: {error}. Trying again for up to "
                f"{limit - patience.waited:.0f} s; press Ctrl-C twice to give up"
            )
        if not patience.pause(limit):
            raise OSError(
                f"cannot reach the store {self.location}, after {patience.waited:.0f} s: {error}. "
                "What it holds is kept: check its address and the network, and try again"
            ) from error

    def _path(self, key: str) -> str:
        return f"{self._root}/{key}".rstrip("/")

    def read(self, key: str, span: slice = slice(None)) -> bytes | None:
        path = self._path(key)
        content: bytes | None = self._call("cat_file", path, start=span.start, end=span.stop)
        return content

    def write(self, key: str, content: bytes) -> None:
        self._call("pipe_file", self._path(key), content)

    def sync(self, key: str) -> None:
        pass

    def move(self, source: str, target: str) -> None:
        self._call("cp_file", self._path(source), self._path(target))
        self._call("rm_file", self._path(source))

    def remove(self, key: str) -> None:
        for path in self._call("find", self._path(key)) or []:
            self._call("rm_file", path)

    def names(self, key: str = "") -> list[str]:
        paths = self._call("ls", self._path(key), detail=False) or []
        # Some tools mark a folder with an empty object of its own name.
        return sorted(path.rpartition("/")[2] for path in paths if not path.endswith("/"))

    def sweep(self) -> None:
        pass
