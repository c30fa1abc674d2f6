import io
import unittest

import numpy as np
from support import gaussian, program_json

import harqlink

H = np.array([[0.9, 0.5j], [0.4, -0.8]], np.complex64)
NOISE = gaussian(np.random.default_rng(1), 2, 1 << 17).astype(np.complex64)


def pair(**options):
    options = {"profile": 2.5, "antennas": "2x2", "scheme": "stc", "seed": 1, **options}
    return [harqlink.Node(role=role, **options) for role in ("base", "station")]


def steps(base, station, snr_db, milliseconds, h=H):
    """Runs the link in pieces of uneven length, up to 1 ms."""
    rng = np.random.default_rng(2)
    deviation = np.float32(np.sqrt(base.signal_power * 10 ** (-snr_db / 10)))
    longest = round(base.sample_rate_hz / 1000)
    left = milliseconds * longest
    while left > 0:
        count, at, other = *rng.integers(longest, size=1) + 1, *rng.integers(1 << 16, size=2)
        down, up = base.transmit(count), station.transmit(count)
        station.receive(h @ down + deviation * NOISE[:, at : at + count])
        base.receive(h.T @ up + deviation * NOISE[:, other : other + count])
        left -= count
        yield down


class TwoNodes(unittest.TestCase):
    def test_streams_cross_both_ways_whole_by_retransmission(self):
        ends = pair(mcs="16qam-1/2")
        sent = [np.random.default_rng(3).bytes(size) for size in (150_000, 5_000)]
        heard = [b"", b""]
        for end, data in zip(ends, sent, strict=True):
            self.assertEqual(end.write(data), len(data))
            end.end_writing()
        for _ in steps(*ends, 9, 5000):
            heard = [so_far + end.read() for so_far, end in zip(heard, ends[::-1], strict=True)]
            if all(end.ended for end in ends):
                break
        self.assertTrue(heard == sent)
        self.assertTrue(all(end.at_eof and end.ended for end in ends))
        summary = ends[0].summary()
        self.assertEqual((summary["sending"]["state"], summary["error"]), ("done", None))
        self.assertGreater(summary["schemes"][0]["transmissions"][1]["acked"], 100)

    def test_an_idle_stream_outlasts_the_timeout_and_a_short_write_comes_at_once(self):
        base, station = pair(profile=1.25, timeout=0.2)
        for _ in steps(base, station, 20, 800):
            pass
        self.assertEqual(station.read(), b"")
        base.write(b"hello")
        for _ in steps(base, station, 20, 15):
            pass
        self.assertEqual(station.read(), b"hello")

    def test_the_summary_is_the_programs_and_gives_the_snr(self):
        base, station = pair(mode="")
        for _ in steps(base, station, 15, 200, np.eye(2, dtype=np.complex64)):
            pass
        summary = station.summary()
        program = program_json("demo", "--profile=1.25", "--clock=lockstep", "--duration=0.02")
        for part in ("link", "realtime", "settings"):
            self.assertEqual(summary[part].keys(), program[part].keys())
        self.assertEqual(summary.keys(), program.keys())
        # Each of two streams has half of the power.
        sinr_db = summary["schemes"][0]["transmissions"][0]["sinr_db"]
        self.assertAlmostEqual(sinr_db, 12, delta=1)
        self.assertEqual(base.summary()["link"]["maps_lost"], 0)
        self.assertEqual(harqlink.plot(summary).lines[0].get_ydata()[0], sinr_db)

    def test_a_seed_repeats_the_samples(self):
        runs = []
        for _ in range(2):
            base, station = pair()
            base.write(bytes(range(256)) * 400)
            runs.append(np.hstack(list(steps(base, station, 10, 100))))
        np.testing.assert_array_equal(*runs)

    def test_samples_do_not_depend_on_how_they_are_cut(self):
        whole, cut = pair()[0], pair()[0]
        pieces = [cut.transmit(count) for count in (0, 1, 13_999, 3, 285_997)]
        samples = whole.transmit(300_000)
        np.testing.assert_array_equal(np.hstack(pieces), samples)
        self.assertEqual(samples.dtype, np.complex64)
        self.assertTrue(samples[:, :100].any() and not samples[:, 13_900:14_000].any())

    def test_a_dead_link_raises_its_cause(self):
        base, station = pair(profile=1.25, timeout=0.1)
        for snr_db, milliseconds in ((20, 200), (-30, 1000)):
            for _ in steps(base, station, snr_db, milliseconds):
                pass
        self.assertRaisesRegex(harqlink.Error, "^sending the stream failed", base.write, b"x")
        self.assertRaisesRegex(harqlink.Error, "receiving .*the stream failed", base.read)

    def test_misuse_raises(self):
        self.assertRaisesRegex(harqlink.Error, "--role", harqlink.Node)
        self.assertRaisesRegex(harqlink.Error, "no use", harqlink.Node, role="base", snr=3)
        self.assertRaisesRegex(harqlink.Error, "answers", harqlink.Link, "demo", one_way=True)
        self.assertRaises(ValueError, harqlink.Node, role="base", mode="a")
        with harqlink.Node(role="base", profile=1.25, antennas="2x1", mode="r") as node:
            for kind, call, argument in [
                (ValueError, node.transmit, -1),
                (TypeError, node.transmit, 1.5),
                (ValueError, node.receive, np.zeros(2)),
                (ValueError, node.receive, np.zeros((1, 8))),
                (TypeError, node.receive, "samples"),
                (harqlink.Error, node.receive, np.full((2, 8), np.inf)),
                (TypeError, node.write, "text"),
                (io.UnsupportedOperation, node.write, b"x"),
            ]:
                self.assertRaises(kind, call, argument)
        self.assertRaisesRegex(ValueError, "closed", node.transmit, 1)
        self.assertRaisesRegex(ValueError, "closed", node.summary)
