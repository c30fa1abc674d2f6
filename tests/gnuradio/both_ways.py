"""Two 2x2 blocks exchange bytes, and their flowgraph ends by itself, as it does on a failure."""

import unittest

import numpy as np
from gnuradio import blocks, channels, gr

from harqlink.gnuradio import NodeBlock

ROLES = ("base", "station")
DATA = [np.random.default_rng(seed).bytes(100_000) for seed in (1, 2)]


def exchange():
    graph = gr.top_block()
    ends = [NodeBlock(role=r, profile=2.5, antennas="2x2", scheme="stc") for r in ROLES]
    sinks = [blocks.vector_sink_b() for _ in ends]
    for end, other, data, sink in zip(ends, ends[::-1], DATA, sinks, strict=True):
        graph.connect(blocks.vector_source_b(list(data)), (end, 2))
        graph.connect((other, 2), sink)
        for antenna in range(2):
            channel = channels.channel_model(0.05, noise_seed=antenna + 1)
            graph.connect((end, antenna), channel)
            graph.connect(channel, (other, antenna))
    graph.run()
    return [bytes(sink.data()) for sink in sinks], [end.node.summary() for end in ends]


class BothWays(unittest.TestCase):
    def test_both_streams_arrive(self):
        received, summaries = exchange()
        self.assertTrue(received == DATA)
        for summary in summaries:
            self.assertEqual(summary["sending"]["state"], "done")

    def test_a_stream_that_nobody_reads_ends_with_its_cause(self):
        graph = gr.top_block()
        base, station = (NodeBlock(role=role, mode="w", profile=1.25) for role in ROLES)
        for end, other in ((base, station), (station, base)):
            graph.connect(blocks.vector_source_b([1], True), (end, 1))
            graph.connect(end, other)
        graph.run()
        self.assertIn("--receive", base.node.summary()["error"])


unittest.main()
