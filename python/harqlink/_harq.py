"""One block's HARQ, with no OFDM."""

import ctypes
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._convert import Bytes, Samples, to_arguments, to_bytes, to_int, to_samples
from ._handle import Handle, Owner
from ._library import HarqReception, HarqResult, checked, library


@dataclass(frozen=True, eq=False)
class Result:
    """A block after all of its receptions so far."""

    payload: bytes | None
    """None while the CRC fails."""
    llr: NDArray[np.float32]
    """ln P(0)/P(1) of each bit of the rate-1/3 codeword, before decoding; 0 where none was sent."""
    predicted_stream_sinr_db: NDArray[np.float64]
    """From h and the noise power."""
    stream_sinr_db: NDArray[np.float64]
    """Measured against the symbols sent; NaN unless the payload was given or has passed."""
    next_choice: int
    """The precoder or pattern that a closed-loop scheme should use next."""

    @property
    def predicted_sinr_db(self) -> float:
        return float(self.predicted_stream_sinr_db.mean())

    @property
    def sinr_db(self) -> float:
        return float(self.stream_sinr_db.mean())


class Harq(Owner):
    """The modem's encoder, combiner and decoder for one format of block.

    Takes antennas, streams, mcs, block_bits, scheme, receiver, max_tx, iterations, patterns,
    codebook, isa and config.
    """

    def __init__(self, **options: object) -> None:
        pointer = checked(library.hl_harq_open, to_arguments(options))
        self._handle = Handle("Harq", pointer, library.hl_harq_close)
        shape = library.hl_harq_get_shape(pointer).contents
        self._shape = type(shape).from_buffer_copy(shape)

    @property
    def tx_antennas(self) -> int:
        return int(self._shape.tx_antennas)

    @property
    def rx_antennas(self) -> int:
        return int(self._shape.rx_antennas)

    @property
    def streams(self) -> int:
        return int(self._shape.streams)

    @property
    def payload_bytes(self) -> int:
        return int(self._shape.payload_bytes)

    @property
    def max_tx(self) -> int:
        return int(self._shape.max_transmissions)

    @property
    def choices(self) -> int:
        """The precoders or patterns that feedback can choose among; 1 in an open loop."""
        return int(self._shape.choices)

    def count(self, n: int = 1, choice: int = 0) -> int:
        """The symbols that each antenna sends in transmission n."""
        with self._handle as harq:
            return int(
                checked(library.hl_harq_count, harq, to_int("n", n), to_int("choice", choice))
            )

    def transmit(self, payload: Bytes, n: int = 1, choice: int = 0) -> Samples:
        """The symbols [tx_antennas, count] of transmission n, from 1, with a total power of 1."""
        data = self._to_payload("payload", payload)
        x = np.empty((self.tx_antennas, self.count(n, choice)), np.complex64)
        with self._handle as harq:
            checked(library.hl_harq_transmit, harq, data, n, choice, x.ctypes.data)
        return x

    def soft_buffer(self) -> "SoftBuffer":
        """An empty buffer, for one block."""
        return SoftBuffer(self)

    def _to_payload(self, name: str, payload: Bytes) -> bytes:
        data = to_bytes(name, payload)
        if len(data) != self.payload_bytes:
            raise ValueError(f"{name} has {len(data)} bytes; a block takes {self.payload_bytes}")
        return data


class SoftBuffer(Owner):
    """What a receiver has heard of one block."""

    def __init__(self, harq: Harq) -> None:
        self._harq = harq
        with harq._handle as owner:
            pointer = library.hl_harq_buffer_open(owner)
        if not pointer:
            raise MemoryError("out of memory for a soft buffer")
        self._handle = Handle("SoftBuffer", pointer, library.hl_harq_buffer_close)

    def combine(
        self,
        y: ArrayLike,
        h: ArrayLike,
        noise_power: float,
        n: int = 1,
        choice: int = 0,
        *,
        sent: Bytes | None = None,
    ) -> Result:
        """Adds transmission n, heard as y = h @ x + noise, and decodes.

        y is [rx, count], and h is [rx, tx] or [rx, tx, count]. noise_power is that at one antenna.
        With the payload that was `sent`, the SINR is measured even if the block fails.
        """
        shape = self._harq._shape
        rx, tx, count = shape.rx_antennas, shape.tx_antennas, self._harq.count(n, choice)
        heard, gains = to_samples("y", y), to_samples("h", h)
        if heard.shape != (rx, count):
            raise ValueError(f"y has the shape {heard.shape}; transmission {n} is {(rx, count)}")
        if gains.shape not in ((rx, tx), (rx, tx, count)):
            raise ValueError(f"h has the shape {gains.shape}; give {(rx, tx)} or {(rx, tx, count)}")
        reception = HarqReception(
            n=n,
            choice=choice,
            y=heard.ctypes.data,
            h=gains.ctypes.data,
            h_per_symbol=gains.ndim == 3,
            noise_power=noise_power,
            sent=None if sent is None else self._harq._to_payload("sent", sent),
        )
        out = HarqResult()
        llr = np.empty(shape.codeword_bits, np.float32)
        with self._harq._handle as harq, self._handle as buffer:
            checked(library.hl_harq_combine, harq, buffer, reception, out)
            ctypes.memmove(llr.ctypes.data, out.llr, llr.nbytes)
            return Result(
                payload=ctypes.string_at(out.payload, shape.payload_bytes) if out.payload else None,
                llr=llr,
                predicted_stream_sinr_db=np.array(out.predicted_sinr_db[: shape.streams]),
                stream_sinr_db=np.array(out.sinr_db[: shape.streams]),
                next_choice=out.next_choice,
            )
