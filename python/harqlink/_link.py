"""A live link, as a binary file."""

import atexit
import contextlib
import ctypes
import io
import logging
import threading
import time
import weakref
from types import TracebackType
from typing import Any

from ._convert import CHUNK_BYTES, Summary, take_summary, to_arguments, to_bytes, to_streams
from ._handle import Handle
from ._library import READ, STREAM_ENDED, STREAM_FAILED, TEXT_SIZE, WRITE, Error, checked, library

# All waiting is done here and not in the library, so that Ctrl-C and other threads get their turn.
_POLL_S = 0.002
_CLOSING_POLL_S = 0.02
_opening_or_closing = threading.RLock()
_open_links: "weakref.WeakSet[Link]" = weakref.WeakSet()


def _release(link: int) -> None:
    with _opening_or_closing:
        library.hl_link_stop(link, None, 0)
        library.hl_link_close(link, None, 0)


@atexit.register
def _leave_the_air() -> None:
    for link in list(_open_links):
        link.abort()


class Link(io.RawIOBase):
    """The program's "link", "loopback" or "demo", running in threads of its own.

    `mode` names its streams, "r", "w" or "rw"; by default, those that `send` and `receive` leave
    free. A stream that is never used may lack its other end. Warnings go to the logger "harqlink".
    """

    def __init__(self, command: str = "link", *, mode: str | None = None, **options: object):
        if mode is None:
            mode = "w" * (not options.get("send")) + "r" * (not options.get("receive"))
        self._streams = to_streams(mode)
        self._ends_by_itself = bool(self._streams or options.get("send") or options.get("receive"))
        self._used: set[str] = set()  # as the summary names the streams
        self._last_summary: Summary | None = None
        arguments = to_arguments(options, command)
        with _opening_or_closing:
            pointer = checked(library.hl_link_open, arguments, self._streams)
        self._handle = Handle("Link", pointer, _release)
        _open_links.add(self)

    def readable(self) -> bool:
        return bool(self._streams & READ)

    def writable(self) -> bool:
        return bool(self._streams & WRITE)

    def write(self, data: Any) -> int:
        """Waits until all of the bytes are queued."""
        data = to_bytes("data", data)
        if not self.writable():
            raise io.UnsupportedOperation("this Link has no stream open for writing")
        self._used.add("sending")
        done = 0
        while True:
            chunk = data[done : done + CHUNK_BYTES]
            count = self._attempt(library.hl_link_try_write, chunk)
            if count == STREAM_ENDED:
                raise io.UnsupportedOperation("this Link's stream was ended by end_writing()")
            done += count
            if done == len(data):
                return done
            if count == 0:
                time.sleep(_POLL_S)

    def end_writing(self) -> None:
        """Ends the written stream. The other end's read then comes to its end."""
        with self._handle as link:
            library.hl_link_end_writing(link)

    def readinto(self, buffer: Any) -> int:
        """Waits for at least one byte, or gives 0 at the stream's verified end."""
        if not self.readable():
            raise io.UnsupportedOperation("this Link has no stream open for reading")
        self._used.add("receiving")
        view = memoryview(buffer).cast("B")
        place = (ctypes.c_char * len(view)).from_buffer(view)
        while (count := self._attempt(library.hl_link_try_read, place)) == 0 and len(view):
            time.sleep(_POLL_S)
        return max(count, 0)

    def summary(self) -> Summary:
        """The statistics so far, as --json gives them; once closed, the final ones."""
        if self._last_summary is not None:
            return self._last_summary
        with self._handle as link:
            self._log_notices(link)
            return take_summary(library.hl_link_summary(link))

    def close(self) -> None:
        """Ends the written stream, and waits until both are confirmed. Unread bytes are lost."""
        if self.closed:
            return
        try:
            self.end_writing()
            self._wait_for_the_end()
        except BaseException:
            self.abort()
            raise
        try:
            self._stop()
        except Error:
            if not self._lacks_only_an_unused_stream():
                raise

    def abort(self) -> None:
        """Leaves the air at once, which fails any unfinished stream."""
        with contextlib.suppress(Error, ValueError):
            self._stop()

    def __exit__(
        self,
        kind: type[BaseException] | None,
        exception: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if kind is None:
            self.close()
        else:
            self.abort()

    def __del__(self) -> None:
        """Unlike a file's, it does not close(), which may wait long. The handle stops the link."""

    def _attempt(self, function: Any, buffer: Any) -> int:
        with self._handle as link:
            self._log_notices(link)
            count: int = function(link, buffer, len(buffer))
        if count == STREAM_FAILED:
            self._stop()
            raise Error("the link left the air before the stream was over")
        return count

    def _wait_for_the_end(self) -> None:
        unread = ctypes.create_string_buffer(CHUNK_BYTES)
        while self._ends_by_itself:
            with self._handle as link:
                self._log_notices(link)
                if library.hl_link_has_ended(link):
                    return
                count = library.hl_link_try_read(link, unread, CHUNK_BYTES)
            if count <= 0:
                if self._used == {"sending"} and self._states() == ("done", "waiting"):
                    return  # The other end has the stream, and sends none of its own.
                time.sleep(_CLOSING_POLL_S)

    def _states(self) -> tuple[str | None, ...]:
        summary = self.summary()
        return tuple(summary[name] and summary[name]["state"] for name in ("sending", "receiving"))

    def _lacks_only_an_unused_stream(self) -> bool:
        if self._streams != READ | WRITE or self.summary()["cut_short"]:
            return False
        return (self._used, self._states()) in (
            ({"sending"}, ("done", "failed")),
            ({"receiving"}, ("failed", "done")),
        )

    def _stop(self) -> None:
        with self._handle as link:
            try:
                checked(library.hl_link_stop, link)
            finally:
                self._last_summary = self.summary()
                self._handle.close()
                super().close()

    @staticmethod
    def _log_notices(link: int) -> None:
        text = ctypes.create_string_buffer(TEXT_SIZE)
        while library.hl_link_next_notice(link, text, TEXT_SIZE):
            logging.getLogger("harqlink").warning("%s", text.value.decode(errors="replace"))
