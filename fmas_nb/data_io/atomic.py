"""Writing a file all at once, or not at all."""

import io
import os
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

_BOOKKEEPING = 2**16  # bytes: HDF5 reads back no larger piece of what it has written


def replaceable(path: str | os.PathLike[str]) -> Path:
    """The file that `path` leads to, if it is absent, or a regular file that may be written."""
    target = Path(path).expanduser().resolve()
    if target.is_dir():
        raise IsADirectoryError(f"path must name a file; got the folder {str(path)!r}.")
    if target.exists() and not target.is_file():
        raise OSError(f"path must name a regular file; {path} is a pipe, a socket or a device.")
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(f"{path} is write-protected. Name another file, or allow writing to it.")
    return target


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A temporary path beside `path`, which takes its place and its permissions if the block ends well."""
    target = replaceable(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{uuid.uuid4().hex[:12]}.partial{target.suffix}")
    old = target.stat() if target.exists() else None
    try:
        if old is not None:
            draft.touch(0o600)  # a private file's content is never open to others
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if old is not None:
            for owner in (-1, old.st_uid):
                with suppress(OSError, AttributeError):  # not ours to give, or no such thing here
                    os.chown(draft, owner, old.st_gid)
            with suppress(OSError):
                draft.chmod(stat.S_IMODE(old.st_mode))
        os.replace(draft, target)
    except OSError as error:
        if error.errno is None or str(error.filename or draft) != str(draft):
            raise
        kept = " The file that was there is unchanged." * (old is not None)
        raise OSError(error.errno, f"Cannot write {path}: {error.strerror}.{kept}") from None
    finally:
        draft.unlink(missing_ok=True)


class _Unfailing(io.RawIOBase):
    """A file that holds back its first error in writing, and from then on only pretends to write."""

    def __init__(self, file: io.FileIO) -> None:
        self._file, self._position, self._size = file, 0, 0
        self._unwritten: list[tuple[int, bytes]] = []
        self.error: OSError | None = None

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def write(self, data: Any) -> int:
        content = rest = memoryview(data).cast("B")
        try:
            self._file.seek(self._position)
            while rest and self.error is None:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            self.error = error
        if self.error is not None and len(content) <= _BOOKKEEPING:
            self._unwritten.append((self._position, bytes(content)))
        self._position += len(content)
        self._size = max(self._size, self._position)
        return len(content)

    def readinto(self, buffer: Any) -> int:
        view, start = memoryview(buffer).cast("B"), self._position
        size = max(min(len(view), self._size - start), 0)
        self._file.seek(start)
        view[:size] = self._file.read(size).ljust(size, b"\0")
        for offset, content in self._unwritten:
            low, high = max(offset, start), min(offset + len(content), start + size)
            if low < high:
                view[low - start : high - start] = content[low - offset : high - offset]
        self._position += size
        return size

    def truncate(self, size: int | None = None) -> int:
        self._size = self._position if size is None else size
        try:
            self._file.truncate(self._size)
        except OSError as error:
            self.error = self.error or error
        return self._size


@contextmanager
def replacing_hdf5(path: str | os.PathLike[str]) -> Iterator[Any]:
    """As `replacing`, but an open file for h5py. HDF5 ends the process if it cannot close a file, as on a full
    disk, so it learns of no error: that is raised once it has finished."""
    with replacing(path) as draft, io.FileIO(draft, "w+") as file:
        stream = _Unfailing(file)
        try:
            yield stream
        finally:
            if stream.error is not None:
                raise stream.error
