"""The declarations of include/harqlink/. ctypes releases the GIL during each call."""

import ctypes
from ctypes import (
    POINTER,
    c_bool,
    c_char_p,
    c_double,
    c_float,
    c_int,
    c_long,
    c_size_t,
    c_void_p,
)
from pathlib import Path
from typing import Any

WRITE, READ = 1, 2
STREAM_FAILED, STREAM_ENDED = -1, -2
TEXT_SIZE = 1024


class Error(RuntimeError):
    """The library has refused or failed. The text is its own."""


class HarqShape(ctypes.Structure):
    _fields_ = (
        ("tx_antennas", c_int),
        ("rx_antennas", c_int),
        ("streams", c_int),
        ("payload_bytes", c_int),
        ("codeword_bits", c_int),
        ("max_transmissions", c_int),
        ("choices", c_int),
    )


class HarqReception(ctypes.Structure):
    _fields_ = (
        ("n", c_int),
        ("choice", c_int),
        ("y", c_void_p),
        ("h", c_void_p),
        ("h_per_symbol", c_bool),
        ("noise_power", c_double),
        ("sent", c_char_p),
    )


class HarqResult(ctypes.Structure):
    _fields_ = (
        ("payload", c_void_p),
        ("llr", c_void_p),
        ("predicted_sinr_db", c_float * 4),
        ("sinr_db", c_float * 4),
        ("next_choice", c_int),
    )


class NodeShape(ctypes.Structure):
    _fields_ = (
        ("sample_rate_hz", c_double),
        ("signal_power", c_double),
        ("tx_antennas", c_int),
        ("rx_antennas", c_int),
    )


_OPTIONS = POINTER(c_char_p)
_TEXT = (c_char_p, c_size_t)
_BUFFER = (c_void_p, c_size_t)

# The result's type, and then those of the arguments.
_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "hl_version": (c_char_p,),
    "hl_summary_free": (None, c_void_p),
    "hl_harq_open": (c_void_p, _OPTIONS, *_TEXT),
    "hl_harq_close": (None, c_void_p),
    "hl_harq_get_shape": (POINTER(HarqShape), c_void_p),
    "hl_harq_count": (c_int, c_void_p, c_int, c_int, *_TEXT),
    "hl_harq_transmit": (c_bool, c_void_p, c_char_p, c_int, c_int, c_void_p, *_TEXT),
    "hl_harq_buffer_open": (c_void_p, c_void_p),
    "hl_harq_buffer_close": (None, c_void_p),
    "hl_harq_combine": (
        c_bool,
        c_void_p,
        c_void_p,
        POINTER(HarqReception),
        POINTER(HarqResult),
        *_TEXT,
    ),
    "hl_sample_node_open": (c_void_p, _OPTIONS, c_int, *_TEXT),
    "hl_sample_node_close": (None, c_void_p),
    "hl_sample_node_get_shape": (POINTER(NodeShape), c_void_p),
    "hl_sample_node_transmit": (None, c_void_p, *_BUFFER),
    "hl_sample_node_receive": (c_bool, c_void_p, *_BUFFER, *_TEXT),
    "hl_sample_node_write": (c_long, c_void_p, *_BUFFER),
    "hl_sample_node_read": (c_long, c_void_p, *_BUFFER),
    "hl_sample_node_end_writing": (None, c_void_p),
    "hl_sample_node_has_ended": (c_bool, c_void_p),
    "hl_sample_node_summary": (c_void_p, c_void_p),
    "hl_link_open": (c_void_p, _OPTIONS, c_int, *_TEXT),
    "hl_link_try_write": (c_long, c_void_p, *_BUFFER),
    "hl_link_try_read": (c_long, c_void_p, *_BUFFER),
    "hl_link_end_writing": (None, c_void_p),
    "hl_link_has_ended": (c_bool, c_void_p),
    "hl_link_summary": (c_void_p, c_void_p),
    "hl_link_next_notice": (c_bool, c_void_p, *_TEXT),
    "hl_link_stop": (c_bool, c_void_p, *_TEXT),
    "hl_link_close": (c_bool, c_void_p, *_TEXT),
    "hl_sweep_open": (c_void_p, _OPTIONS, *_TEXT),
    "hl_sweep_close": (None, c_void_p),
    "hl_sweep_measure": (c_bool, c_void_p, *_TEXT),
    "hl_sweep_stop": (None, c_void_p),
    "hl_sweep_summary": (c_void_p, c_void_p),
}


def _load() -> ctypes.CDLL:
    try:
        loaded = ctypes.CDLL(str(Path(__file__).with_name("libharqlink.so.0")))
    except OSError as cause:
        raise ImportError(
            f"{cause}; in the source tree, run ./run --version and set PYTHONPATH=build/python"
        ) from None
    for name, (result, *arguments) in _SIGNATURES.items():
        function = getattr(loaded, name)
        function.restype, function.argtypes = result, arguments
    return loaded


library = _load()


def checked(function: Any, *arguments: object) -> Any:
    """Calls a function whose last arguments take its error, and raises that."""
    error = ctypes.create_string_buffer(TEXT_SIZE)
    result = function(*arguments, error, TEXT_SIZE)
    if not result:
        raise Error(error.value.decode(errors="replace"))
    return result
