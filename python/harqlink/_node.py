"""One end of a link, on samples."""

import ctypes
import io

import numpy as np
from numpy.typing import ArrayLike

from ._convert import (
    CHUNK_BYTES,
    Bytes,
    Samples,
    Summary,
    take_summary,
    to_arguments,
    to_bytes,
    to_int,
    to_samples,
    to_streams,
)
from ._handle import Handle, Owner
from ._library import READ, STREAM_ENDED, STREAM_FAILED, WRITE, Error, checked, library

# Longer work is done in parts, between which Ctrl-C is seen.
_PART_SAMPLES = 1 << 18


class Node(Owner):
    """The whole modem, with no radio or clock: its time is the count of samples.

    Takes role, the options of the waveform and of HARQ, and frequency, uplink_frequency, call_sign,
    key_file, encrypt, timeout, seed, isa and config. `mode` names its streams of bytes, "r", "w" or
    "rw". Without "w", test traffic fills what it sends.
    """

    def __init__(self, *, mode: str = "rw", **options: object) -> None:
        self._streams = to_streams(mode)
        pointer = checked(library.hl_sample_node_open, to_arguments(options), self._streams)
        self._handle = Handle("Node", pointer, library.hl_sample_node_close)
        shape = library.hl_sample_node_get_shape(pointer).contents
        self._shape = type(shape).from_buffer_copy(shape)
        self._queue = bytearray()
        self._chunk = ctypes.create_string_buffer(CHUNK_BYTES)
        self._ends_writing = self._has_ended_writing = self._at_eof = False

    @property
    def sample_rate_hz(self) -> float:
        return float(self._shape.sample_rate_hz)

    @property
    def signal_power(self) -> float:
        """Noise of this power a sample is an SNR of 0 dB, over a channel of unit gains."""
        return float(self._shape.signal_power)

    @property
    def tx_antennas(self) -> int:
        return int(self._shape.tx_antennas)

    @property
    def rx_antennas(self) -> int:
        return int(self._shape.rx_antennas)

    def transmit(self, count: int) -> Samples:
        """Its next samples [tx_antennas, count]. Keep within 1 ms ahead of receive()."""
        count = to_int("count", count)
        if count < 0:
            raise ValueError(f"count is 0 or more, not {count}")
        x = np.empty((self.tx_antennas, count), np.complex64)
        with self._handle as node:
            for first in range(0, count, _PART_SAMPLES):
                place = x[:, first : first + _PART_SAMPLES]
                part = x if count <= _PART_SAMPLES else np.empty(place.shape, np.complex64)
                self._feed(node)
                library.hl_sample_node_transmit(node, part.ctypes.data, part.shape[1])
                place[...] = part
        return x

    def receive(self, y: ArrayLike) -> None:
        """Takes the next samples [rx_antennas, count] that it hears."""
        heard = to_samples("y", y)
        if heard.ndim != 2 or heard.shape[0] != self.rx_antennas:
            raise ValueError(f"y has the shape {heard.shape}; give ({self.rx_antennas}, count)")
        with self._handle as node:
            for first in range(0, heard.shape[1], _PART_SAMPLES):
                part = np.ascontiguousarray(heard[:, first : first + _PART_SAMPLES])
                checked(library.hl_sample_node_receive, node, part.ctypes.data, part.shape[1])

    def write(self, data: Bytes) -> int:
        """Queues all of the bytes, without waiting, and returns their number."""
        data = to_bytes("data", data)
        with self._handle as node:
            if not self._streams & WRITE or self._ends_writing:
                raise io.UnsupportedOperation("this Node has no stream open for writing")
            if library.hl_sample_node_write(node, b"", 0) == STREAM_FAILED:
                raise Error(self.summary()["error"])
            self._queue += data
            self._feed(node)
        return len(data)

    @property
    def queued_bytes(self) -> int:
        """What has been written, and still waits for room in the modem's window."""
        return len(self._queue)

    def end_writing(self) -> None:
        """Ends the stream after what is queued, so that the other end can verify it."""
        with self._handle as node:
            self._ends_writing = True
            self._feed(node)

    def read(self) -> bytes:
        """The bytes that have arrived in order since the last call, which may be none."""
        parts = []
        with self._handle as node:
            if not self._streams & READ:
                raise io.UnsupportedOperation("this Node has no stream open for reading")
            while (count := library.hl_sample_node_read(node, self._chunk, CHUNK_BYTES)) > 0:
                parts.append(ctypes.string_at(self._chunk, count))
            if count == STREAM_FAILED and not parts:
                raise Error(self.summary()["error"])
            self._at_eof = count == STREAM_ENDED
        return b"".join(parts)

    @property
    def at_eof(self) -> bool:
        """Whether read() has given the whole of the other end's stream, and its hash matched."""
        return self._at_eof

    @property
    def ended(self) -> bool:
        """Whether its streams are done or have failed, so that it may leave the air."""
        with self._handle as node:
            return bool(library.hl_sample_node_has_ended(node))

    def summary(self) -> Summary:
        """The statistics so far, as the program's --json gives them."""
        with self._handle as node:
            return take_summary(library.hl_sample_node_summary(node))

    def _feed(self, node: int) -> None:
        while self._queue:
            chunk = bytes(self._queue[:CHUNK_BYTES])
            count = library.hl_sample_node_write(node, chunk, len(chunk))
            if count <= 0:
                return
            del self._queue[:count]
        if self._ends_writing and not self._has_ended_writing:
            self._has_ended_writing = True
            library.hl_sample_node_end_writing(node)
