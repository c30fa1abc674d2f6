"""A GNU Radio block around a Node.

GNU Radio allows no loop of streams, and two nodes that hear each other are one. So the block is
made of sinks and sources that share the node, and no stream runs through it.
"""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import gr

from ._convert import CHUNK_BYTES, to_streams
from ._library import READ, WRITE, Error
from ._node import Node

_WORK_DONE = -1
_MOST_AHEAD_S = 1e-3
# GNU Radio puts a source to sleep for a while when it gives nothing. A shorter wait would have the
# two ends put each other to sleep, turn by turn.
_PATIENCE_S = 1.0


class _Shared:
    def __init__(self, node: Node) -> None:
        self.node = node
        self.changed = threading.Condition()
        self.credit_samples = round(_MOST_AHEAD_S * node.sample_rate_hz)
        self.hears = True

    def is_off_the_air(self) -> bool:
        return not self.hears or self.node.ended

    def wait_for(self, condition: Callable[[], object]) -> None:
        with self.changed:
            self.changed.wait_for(lambda: condition() or self.is_off_the_air(), _PATIENCE_S)


class _Part(gr.sync_block):
    def __init__(self, shared: _Shared, inputs: list[Any], outputs: list[Any]) -> None:
        name = "harqlink" + type(self).__name__.lower()
        gr.sync_block.__init__(self, name, inputs or None, outputs or None)
        self.shared = shared
        self.node = shared.node


class _Transmitter(_Part):
    def work(self, inputs: Any, outputs: Any) -> int:
        shared = self.shared
        shared.wait_for(lambda: shared.credit_samples)
        if shared.is_off_the_air():
            return _WORK_DONE
        with shared.changed:
            count = min(shared.credit_samples, len(outputs[0]))
            shared.credit_samples -= count
        for output, samples in zip(outputs, self.node.transmit(count), strict=True):
            output[:count] = samples
        return count


class _Receiver(_Part):
    def work(self, inputs: Any, outputs: Any) -> int:
        count = min(map(len, inputs))
        heard = np.stack([samples[:count] for samples in inputs])
        try:
            self.node.receive(heard)
        except Error as error:
            self.logger.error(str(error))
            return _WORK_DONE
        with self.shared.changed:
            self.shared.credit_samples += count
            self.shared.changed.notify_all()
        return count

    def stop(self) -> bool:
        with self.shared.changed:
            self.shared.hears = False
            self.shared.changed.notify_all()
        return True


class _Writer(_Part):
    def work(self, inputs: Any, outputs: Any) -> int:
        self.shared.wait_for(lambda: self.node.queued_bytes < CHUNK_BYTES)
        if self.shared.is_off_the_air():
            return _WORK_DONE
        if self.node.queued_bytes >= CHUNK_BYTES:
            return 0
        try:
            return self.node.write(inputs[0])
        except Error as error:
            self.logger.error(str(error))
            return _WORK_DONE

    def stop(self) -> bool:
        self.node.end_writing()
        return True


class _Reader(_Part):
    unread = memoryview(b"")

    def has_news(self) -> bool:
        self.unread = self.unread or memoryview(self.node.read())
        return bool(self.unread) or self.node.at_eof

    def work(self, inputs: Any, outputs: Any) -> int:
        try:
            self.shared.wait_for(self.has_news)
            is_off_the_air = self.shared.is_off_the_air()
            self.has_news()
        except Error as error:
            self.logger.error(str(error))
            return _WORK_DONE
        if not self.unread and (is_off_the_air or self.node.at_eof):
            return _WORK_DONE
        count = min(len(self.unread), len(outputs[0]))
        outputs[0][:count] = self.unread[:count]
        self.unread = self.unread[count:]
        return count


def _signature(antennas: int, has_bytes: bool) -> Any:
    sizes = [gr.sizeof_gr_complex] * antennas + [gr.sizeof_char] * has_bytes
    return gr.io_signature.makev(len(sizes), len(sizes), sizes)


class NodeBlock(gr.hier_block2):
    """One end of a link. It takes the arguments of Node, and `node` is that Node.

    Its inputs are the samples of each receive antenna and then, with "w" in `mode`, the bytes to
    send. Its outputs are the samples of each transmit antenna and then, with "r", the bytes
    received. It sends no more than 1 ms ahead of what it has heard, and ends when its streams have.
    """

    def __init__(self, *, mode: str = "rw", **options: object) -> None:
        node = Node(mode=mode, **options)
        writes, reads = (bool(to_streams(mode) & stream) for stream in (WRITE, READ))
        rx, tx = node.rx_antennas, node.tx_antennas
        gr.hier_block2.__init__(self, "harqlink", _signature(rx, writes), _signature(tx, reads))
        self.node = node
        shared = _Shared(node)
        receiver = _Receiver(shared, [np.complex64] * rx, [])
        transmitter = _Transmitter(shared, [], [np.complex64] * tx)
        # The flowgraph holds only the C++ half of each part.
        self._parts: list[_Part] = [receiver, transmitter]
        for antenna in range(rx):
            self.connect((self, antenna), (receiver, antenna))
        for antenna in range(tx):
            self.connect((transmitter, antenna), (self, antenna))
        if writes:
            self._parts.append(_Writer(shared, [np.uint8], []))
            self.connect((self, rx), self._parts[-1])
        if reads:
            self._parts.append(_Reader(shared, [], [np.uint8]))
            self.connect(self._parts[-1], (self, tx))
