"""Between Python's values and the library's. Nothing unchecked reaches C."""

import ctypes
import json
import numbers
import operator
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._library import READ, WRITE, library

Samples = NDArray[np.complex64]
Summary = dict[str, Any]
Bytes = bytes | bytearray | memoryview | NDArray[np.uint8]

CHUNK_BYTES = 1 << 16
_LISTS_OF_NUMBERS = ("rx_channels", "target", "tx_channels", "udp")


def _option_text(name: str, value: object) -> str:
    if isinstance(value, (bool, np.bool_)):
        return "yes" if value else "no"
    if isinstance(value, (str, os.PathLike)):
        return os.fsdecode(value)
    if isinstance(value, numbers.Real):
        return str(value).removesuffix(".0")
    if isinstance(value, range) and value:
        return f"{value[0]}:{value[-1]}:{value.step}"
    if isinstance(value, (list, tuple)):
        # Where one number is due, the library would read [5, 10] as 5.1, with a decimal comma.
        are_numbers = all(isinstance(item, numbers.Real) for item in value)
        if are_numbers and len(value) > 1 and name not in _LISTS_OF_NUMBERS:
            raise TypeError(
                f"{name} takes no list of numbers; give one value, or for a curve a range or "
                "'FROM:TO:STEP'"
            )
        return ",".join(_option_text(name, item) for item in value)
    raise TypeError(f"{name} takes a text, a number, a bool or a list, not {type(value).__name__}")


def to_arguments(options: Mapping[str, object], *first: str) -> "ctypes.Array[ctypes.c_char_p]":
    """The program's command line for these keywords. None leaves an option at its default."""
    words = list(first)
    for name, value in options.items():
        if value is not None:
            words.append(f"--{name.replace('_', '-')}={_option_text(name, value)}")
    if any("\0" in word for word in words):
        raise ValueError("an option cannot hold a null character")
    return (ctypes.c_char_p * (len(words) + 1))(*map(os.fsencode, words), None)


def to_streams(mode: str) -> int:
    if not isinstance(mode, str) or set(mode) - set("rwb"):
        raise ValueError(f"mode is 'r', 'w', 'rw', or '' for test traffic, not {mode!r}")
    return READ * ("r" in mode) | WRITE * ("w" in mode)


def to_int(name: str, value: int) -> int:
    """Refuses what ctypes would wrap around in silence."""
    number = operator.index(value)
    if not -(2**31) <= number < 2**31:
        raise ValueError(f"{name} is out of range: {number}")
    return number


def to_bytes(name: str, data: Bytes) -> bytes:
    try:
        return data if isinstance(data, bytes) else memoryview(data).tobytes()  # type: ignore[arg-type]
    except TypeError:
        raise TypeError(f"{name} must be bytes, not {type(data).__name__}") from None


def to_samples(name: str, values: ArrayLike) -> Samples:
    array = np.asarray(values)
    if array.dtype.kind not in "cfiu":
        raise TypeError(f"{name} must hold complex numbers, not {array.dtype}")
    return np.require(array, np.complex64, ("C", "A"))


def take_summary(text: int | None) -> Summary:
    if not text:
        raise MemoryError("out of memory for the summary")
    try:
        summary: Summary = json.loads(ctypes.string_at(text))
        return summary
    finally:
        library.hl_summary_free(text)
