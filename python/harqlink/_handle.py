"""Ownership of the library's objects."""

import threading
import weakref
from collections.abc import Callable
from typing import NoReturn, TypeVar

_Owner = TypeVar("_Owner", bound="Owner")


class Handle:
    """A pointer for one thread at a time, and never once it is freed: `with handle as pointer`."""

    def __init__(self, noun: str, pointer: int, release: Callable[[int], object]) -> None:
        self._noun = noun
        self._pointer = pointer
        self._lock = threading.RLock()
        self._release = weakref.finalize(self, release, pointer)
        # A daemon thread may still be inside the library when the interpreter exits.
        self._release.atexit = False

    def __enter__(self) -> int:
        self._lock.acquire()
        if self.closed:
            self._lock.release()
            raise ValueError(f"this {self._noun} is closed")
        return self._pointer

    def __exit__(self, *exception: object) -> None:
        self._lock.release()

    def __reduce__(self) -> NoReturn:
        raise TypeError(f"a {self._noun} cannot be copied or pickled; make another")

    @property
    def closed(self) -> bool:
        return not self._release.alive

    def close(self) -> None:
        with self._lock:
            self._release()


class Owner:
    """An object that is freed by close(), at the end of a with block, or once it is unused."""

    _handle: Handle

    def close(self) -> None:
        self._handle.close()

    def __enter__(self: _Owner) -> _Owner:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
