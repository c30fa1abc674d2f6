import io
import os
import signal
import subprocess
import tempfile
import threading
import unittest

import numpy as np
from support import program_json

import harqlink

DEMO = {"clock": "lockstep", "profile": 1.25}


def interrupt_soon():
    """The timer's thread can run only while the call under test has released the GIL."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()


class Link(unittest.TestCase):
    def test_one_thread_writes_while_another_reads(self):
        data = np.random.default_rng(1).bytes(100_000)
        with harqlink.Link("demo", mcs="64qam-3/4", snr=30, **DEMO) as link:
            writer = threading.Thread(target=lambda: (link.write(data), link.end_writing()))
            writer.start()
            self.assertTrue(io.BufferedReader(link, 1000).read() == data)
            writer.join()
        self.assertEqual(link.summary()["sending"]["done_bytes"], len(data))
        self.assertRaisesRegex(ValueError, "closed", link.write, b"x")
        self.assertRaisesRegex(ValueError, "closed", link.read, 1)

    def test_the_program_is_a_peer_that_only_receives_or_only_sends(self):
        data = np.random.default_rng(2).bytes(3000)
        options = {"device": f"driver=harqsim,air=python-{os.getpid()}", "duration": 20, **DEMO}
        command = [os.environ["HARQLINK"], "link", "--role=station", "--json"]
        command += [f"--{name}={value}" for name, value in options.items()]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with tempfile.TemporaryDirectory() as folder:
            with subprocess.Popen([*command, f"--receive={folder}/file"], **quiet) as peer:
                link = harqlink.Link(role="base", **options)
                link.write(data)
                link.close()
            self.assertEqual(peer.returncode, 0)
            self.assertLess(link.summary()["air_time_s"], 20)
            with subprocess.Popen([*command, f"--send={folder}/file"], **quiet) as peer:
                link = harqlink.Link(role="base", **options)
                self.assertEqual(link.read(), data)
                link.close()
            self.assertEqual(peer.returncode, 0)

    def test_a_dead_link_raises_its_cause(self):
        link = harqlink.Link("demo", snr=-30, timeout=0.1, duration=0.3, **DEMO)
        with self.assertRaisesRegex(harqlink.Error, ".{20}") as caught:
            link.read()
        self.assertEqual(str(caught.exception), link.summary()["error"])
        self.assertTrue(link.closed)

    def test_ctrl_c_ends_a_read_and_the_link(self):
        with self.assertRaises(KeyboardInterrupt), harqlink.Link("demo", **DEMO) as link:
            interrupt_soon()
            link.read()
        self.assertTrue(link.closed)

    def test_bad_arguments_are_named(self):
        self.assertRaisesRegex(harqlink.Error, "first argument", harqlink.Link, "sweep")
        self.assertRaisesRegex(harqlink.Error, "--role", harqlink.Link)


class Sweep(unittest.TestCase):
    def test_two_numbers_are_not_read_as_one_with_a_decimal_comma(self):
        options = {"profile": 1.25, "blocks": 1, "max_tx": 1}
        self.assertRaisesRegex(TypeError, "FROM:TO:STEP", harqlink.sweep, snr=[5, 10], **options)
        curves = harqlink.sweep(snr=[5], target=[0.1, 0.01], **options)
        self.assertEqual([point["snr_db"] for point in curves["points"]], [5])

    def test_it_equals_the_commands_json_and_plots(self):
        options = {"antennas": "2x2", "profile": 2.5, "channel": "veh-a", "blocks": 32, "seed": 7}
        ours = harqlink.sweep(scheme=["chase", "stc"], snr=range(0, 7, 3), **options)
        flags = [f"--{name}={value}" for name, value in options.items()]
        self.assertEqual(ours, program_json("sweep", "--scheme=chase,stc", "--snr=0:6:3", *flags))
        lines = harqlink.plot(ours).lines
        self.assertEqual(len(lines), 8)
        self.assertEqual(lines[0].get_ydata()[0], ours["points"][0]["transmissions"][0]["bler"])
        self.assertRaisesRegex(ValueError, "throughput", harqlink.plot, ours, "goodput")

    def test_ctrl_c_stops_it(self):
        interrupt_soon()
        self.assertRaises(KeyboardInterrupt, harqlink.sweep, blocks=10**9, workers=1)

    def test_it_writes_no_files(self):
        self.assertRaisesRegex(harqlink.Error, "--csv", harqlink.sweep, csv="curves.csv")
