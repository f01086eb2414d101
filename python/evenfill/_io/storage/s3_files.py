"""Objects as files."""

import io
from contextlib import suppress
from typing import Any

from evenfill._errors import InputError
from evenfill._io.storage.service import ServiceError, asking

# A request costs about as much as this many bytes.
_BLOCK = 256 << 10
# An object has at most 10,000 parts.
_UPLOAD_PART, _UPLOADS_AT_ONCE = 10 << 20, 2


class Download(io.RawIOBase):
    """One version of an object. If another takes its place, reading fails."""

    def __init__(self, client: Any, key: str, path: str) -> None:
        self._client, self._key, self._path = client, key, path
        with asking(path):
            about = client.head(key)
        self._size: int = about["size"]
        self._version = {"if_match": about["e_tag"]} if about["e_tag"] else {}
        self._position, self._start, self._held = 0, 0, b""

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        self._position = max(offset + (0, self._position, self._size)[whence], 0)
        return self._position

    def read(self, size: int | None = -1) -> bytes:
        first = self._position
        end = self._size if size is None or size < 0 else min(first + size, self._size)
        if end <= first:
            return b""
        if first < self._start or end > self._start + len(self._held):
            # Near the end, what comes before is likely to be wanted next: footers are read so.
            start = max(min(first, self._size - _BLOCK), 0)
            span = start, min(max(end, start + _BLOCK), self._size)
            with asking(self._path):
                answer = self._client.get(self._key, options={"range": span, **self._version})
                self._start, self._held = start, bytes(answer.bytes())
        self._position = end
        return self._held[first - self._start : end - self._start]


class Upload(io.RawIOBase):
    """An object that appears at `commit`. Closing does nothing, since writers do it on failure."""

    def __init__(self, client: Any, key: str, path: str) -> None:
        from obstore import open_writer

        self._path, self._position = path, 0
        self.failure: ServiceError | InputError | None = None
        """Kept because a writer may reword it, or go on."""
        with asking(path, "written"):
            self._writer = open_writer(
                client, key, buffer_size=_UPLOAD_PART, max_concurrency=_UPLOADS_AT_ONCE
            )

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def write(self, data: Any) -> int:
        if self.failure is not None:
            raise self.failure
        # A copy, since the upload goes on while the writer reuses its buffer.
        data = bytes(data)
        try:
            with asking(self._path, "written"):
                self._writer.write(data)
        except (ServiceError, InputError) as failure:
            self.failure = failure
            raise
        self._position += len(data)
        return len(data)

    def close(self) -> None:
        pass

    def commit(self) -> None:
        if self.failure is not None:
            raise self.failure
        with asking(self._path, "written"):
            self._writer.close()

    def discard(self) -> None:
        """Have the store drop the parts that it has, if it will."""
        # After a failure the client's upload is in no state to be used again.
        if self.failure is None:
            with suppress(Exception):
                self._writer.__exit__(OSError, OSError(), None)
