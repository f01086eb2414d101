"""Failures of an object store, told apart from faults of the input."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from evenfill._errors import InputError, first_line

_SETTINGS, _LATER = "check the path and the storage options", "try again later"
_OWN = re.compile(rf"s3://[^\n]*? could not be (read|written) \([^\n]*?\): ({_SETTINGS}|{_LATER})")


class ServiceError(OSError):
    """The store refused a request, or did not answer."""

    status: int | None = None


def raise_if_service(error: BaseException) -> None:
    """Polars and pyarrow may pass on no more of our own error than its text."""
    if isinstance(error, ServiceError):
        raise error
    cause: BaseException | None = error
    while cause is not None:
        if found := _OWN.search(str(cause)):
            raise ServiceError(found[0]) from error
        cause = cause.__cause__


@contextmanager
def service_failures() -> Iterator[None]:
    """Around work that may take a store's failure for a fault of the input."""
    try:
        yield
    except Exception as error:
        raise_if_service(error)
        raise


@contextmanager
def asking(path: str, verb: str = "read") -> Iterator[None]:
    """Around requests about `path`. What is not there to be read is a `FileNotFoundError`."""
    from obstore.exceptions import BaseError, InvalidPathError

    try:
        yield
    except (InputError, ServiceError):
        raise
    except (BaseError, OSError, ValueError) as error:
        text = str(error)
        if isinstance(error, InvalidPathError | ValueError):
            problem = f"{path} cannot be {verb} ({first_line(error)})"
            raise InputError(problem, "use keys without //, . or .. as a folder") from error
        found = re.search(r"status code: ((\d{3})[\w ]*)", text)
        status = int(found[2]) if found else None
        if verb == "read" and status == 404:
            raise FileNotFoundError(f"{path} does not exist") from error
        if verb == "read" and status == 412:
            raise InputError.changed() from error
        reason = _reason(text, found[1].strip()) if found else _cause(text)
        remedy = _LATER if status and (status >= 500 or status == 429) else _SETTINGS
        failure = ServiceError(f"{path} could not be {verb} ({reason}): {remedy}")
        failure.status = status
        raise failure from error


def _reason(text: str, status: str) -> str:
    """Such as "access denied, 403 Forbidden"."""
    found = re.search(r"<Code>(\w+)</Code>", text)
    # The answer to a HEAD request has no body.
    code = found[1] if found else "AccessDenied" if status.startswith("403") else None
    return f"{re.sub(r'(?<=[a-z])(?=[A-Z])', ' ', code).lower()}, {status}" if code else status


def _cause(text: str) -> str:
    """The client buries the system's words in a dump of its own state."""
    gist = text.strip().partition("\n")[0].rpartition(" - ")[2][:200]
    inner = re.findall(r'message: "([^"\n]+)"', text)
    return f"{gist}; {inner[-1]}" if inner and inner[-1] not in gist else gist


@contextmanager
def writing(path: str) -> Iterator[None]:
    """Name the output, and not its drafts, in a failure to write."""
    try:
        yield
    except ServiceError as error:
        draft, words, rest = str(error).partition(" could not be written ")
        if not words or draft == path:
            raise
        raise ServiceError(path + words + rest) from error
