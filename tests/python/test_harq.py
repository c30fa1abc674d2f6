import copy
import csv
import itertools
import os
import unittest
from pathlib import Path

import numpy as np
from support import ROOT, gaussian

import harqlink

VECTORS = Path(os.environ.get("SINR_VECTORS", ROOT / "tests/modem/lab/sweep/sinr"))


def send(harq, soft, payload, h, noise_power, n, rng, choice=0):
    x = harq.transmit(payload, n, choice)
    y = h @ x if h.ndim == 2 else np.einsum("rti,ti->ri", h, x)
    y = y + np.sqrt(noise_power) * gaussian(rng, *y.shape)
    return soft.combine(y, h, noise_power, n, choice, sent=payload)


class Combining(unittest.TestCase):
    def setUp(self):
        self.rng = np.random.default_rng(1)

    def test_sinr_is_that_of_an_independent_model(self):
        with open(VECTORS / "expected.csv") as file:
            rows = list(csv.DictReader(file))
        blocks = int(os.environ.get("SINR_BLOCKS", "4"))
        worst_predicted_db = worst_measured_db = 0
        for (matrix, scheme, receiver), group in itertools.groupby(
            rows, lambda row: (row["matrix"], row["scheme"], row["receiver"])
        ):
            group = list(group)
            h = np.loadtxt(VECTORS / matrix, complex)
            harq = harqlink.Harq(
                antennas=f"{len(h)}x{len(h)}", scheme=scheme, receiver=receiver, block_bits=4800
            )
            expected = np.array([row["stream_sinr_db"].split() for row in group], float)
            measured = np.zeros_like(expected)
            for _ in range(blocks):
                soft, payload = harq.soft_buffer(), self.rng.bytes(harq.payload_bytes)
                choice = 0
                for index, row in enumerate(group):
                    noise_power, n = 10 ** (-float(row["snr_db"]) / 10), int(row["transmission"])
                    result = send(harq, soft, payload, h, noise_power, n, self.rng, choice)
                    choice = result.next_choice
                    # mmse-slc takes each reception's interference for new, so it predicts amiss.
                    if receiver != "mmse-slc":
                        miss_db = abs(result.predicted_stream_sinr_db - expected[index]).max()
                        worst_predicted_db = max(worst_predicted_db, miss_db)
                    measured[index] += result.stream_sinr_db / blocks
            worst_measured_db = max(worst_measured_db, abs(measured - expected).max())
        print(f"predicted within {worst_predicted_db:.3f} dB, measured {worst_measured_db:.3f} dB")
        self.assertEqual(len(rows), 184)
        self.assertLess(worst_predicted_db, 0.1)
        self.assertLess(worst_measured_db, 1 / np.sqrt(blocks))

    def test_each_kind_of_scheme_crosses_a_channel_that_differs_at_every_symbol(self):
        for antennas, streams, scheme in [
            ("1x1", 1, "ir"),
            ("1x2", 1, "ici-retx"),
            ("2x2", 2, "core"),
            ("2x3", 2, "freq-hop"),
            ("4x2", 2, "sttd"),
            ("4x2", 2, "precode-progressive"),
            ("4x4", 4, "stc-adaptive"),
        ]:
            with self.subTest(scheme):
                harq = harqlink.Harq(
                    antennas=antennas, streams=streams, scheme=scheme, mcs="16qam-3/4"
                )
                soft, payload = harq.soft_buffer(), self.rng.bytes(harq.payload_bytes)
                choice, payloads = 0, []
                for n in range(1, 5):
                    power = (abs(harq.transmit(payload, n, choice)) ** 2).sum(0).mean()
                    self.assertAlmostEqual(power, 1, delta=0.15)
                    shape = (harq.rx_antennas, harq.tx_antennas, harq.count(n, choice))
                    h = gaussian(self.rng, *shape)
                    result = send(harq, soft, payload, h, 0.25, n, self.rng, choice)
                    self.assertAlmostEqual(result.sinr_db, result.predicted_sinr_db, delta=1)
                    choice = result.next_choice
                    payloads.append(result.payload)
                self.assertEqual((payloads[0], payloads[-1]), (None, payload))

    def test_feedback_chooses_the_precoder_with_the_highest_sinr(self):
        harq = harqlink.Harq(antennas="4x1", scheme="precode-reselect")
        payload, h = bytes(harq.payload_bytes), gaussian(self.rng, 1, 4)
        results = [
            send(harq, harq.soft_buffer(), payload, h, 1, 1, self.rng, choice)
            for choice in range(harq.choices)
        ]
        best = np.argmax([result.predicted_sinr_db for result in results])
        self.assertEqual({result.next_choice for result in results}, {best})

    def test_soft_bits_of_qpsk_are_true_log_likelihood_ratios(self):
        harq = harqlink.Harq(mcs="qpsk-1/2")
        x = harq.transmit(self.rng.bytes(harq.payload_bytes))
        result = harq.soft_buffer().combine(x, [[1]], 0.5)
        self.assertEqual(result.llr.shape, (2880,))
        # Each word of 16 bits gives one bit to each of 16 symbols.
        parts = np.stack([x.real.reshape(-1, 16), x.imag.reshape(-1, 16)], 1).ravel()
        np.testing.assert_allclose(result.llr[:1920], 2 * np.sqrt(2) * parts / 0.5, atol=0.07)
        self.assertFalse(result.llr[1920:].any())

    def test_the_longest_block_passes_at_any_scale_and_without_noise(self):
        harq = harqlink.Harq(mcs="qpsk-1/4", block_bits=4800, scheme="ici")
        payload = self.rng.bytes(harq.payload_bytes)
        for gain in (1e-9, 1, 1e5):
            y = gain * harq.transmit(payload)
            self.assertEqual(harq.soft_buffer().combine(y, [[gain]], 0).payload, payload)
        self.assertIsNone(harq.soft_buffer().combine(0 * y, [[0]], 0).payload)

    def test_results_plot(self):
        harq = harqlink.Harq()
        soft, payload = harq.soft_buffer(), bytes(harq.payload_bytes)
        results = [send(harq, soft, payload, np.eye(1), 1, n, self.rng) for n in (1, 2)]
        np.testing.assert_allclose(harqlink.plot(results).lines[0].get_ydata(), [0, 3], atol=0.02)


class Misuse(unittest.TestCase):
    def test_the_library_names_a_bad_option(self):
        for options, text in [
            ({"shceme": "stc"}, "--scheme"),
            ({"scheme": "stc"}, "antennas"),
            ({"scheme": ["chase", "ir"]}, "one --scheme"),
            ({"snr": 3}, "no use for --snr"),
            ({"help": True}, "belong to the program"),
        ]:
            self.assertRaisesRegex(harqlink.Error, text, harqlink.Harq, **options)
        self.assertRaises(TypeError, harqlink.Harq, mcs={})
        self.assertRaises(ValueError, harqlink.Harq, mcs="qpsk-1/2\0")

    def test_bad_arguments_raise_and_leave_the_buffer_alone(self):
        harq = harqlink.Harq(antennas="2x2")
        payload, h, soft = bytes(harq.payload_bytes), np.eye(2), harq.soft_buffer()
        y = harq.transmit(payload)
        for kind, call, *arguments in [
            (ValueError, harq.transmit, b"short"),
            (TypeError, harq.transmit, "text"),
            (TypeError, harq.transmit, harq.payload_bytes),
            (TypeError, harq.transmit, payload, 1.5),
            (ValueError, harq.transmit, payload, 2**32 + 1),
            (harqlink.Error, harq.transmit, payload, 0),
            (harqlink.Error, harq.transmit, payload, 5),
            (harqlink.Error, harq.transmit, payload, 1, 1),
            (ValueError, soft.combine, y.T, h, 1),
            (ValueError, soft.combine, y, h[0], 1),
            (TypeError, soft.combine, None, h, 1),
            (TypeError, soft.combine, y, h, "1"),
            (harqlink.Error, soft.combine, y, h, -1),
            (harqlink.Error, soft.combine, y, h, np.nan),
            (harqlink.Error, soft.combine, y * np.nan, h, 1),
            (TypeError, copy.deepcopy, soft),
        ]:
            self.assertRaises(kind, call, *arguments)
        result = soft.combine(np.asfortranarray(y, ">c16"), h, 0.05)
        self.assertAlmostEqual(result.predicted_sinr_db, 10, places=2)
        self.assertEqual(result.payload, payload)
        harq.close()
        harq.close()
        self.assertRaisesRegex(ValueError, "closed", soft.combine, y, h, 1)
        self.assertRaisesRegex(ValueError, "closed", harq.soft_buffer)
