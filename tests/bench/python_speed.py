"""Air time over CPU time for two Python nodes at 2.5 MHz 2x2, with a NumPy channel between them.

Usage: PYTHONPATH=build/python /usr/bin/python3 tests/bench/python_speed.py
"""

import time

import numpy as np

import harqlink

MILLISECONDS = 2000
H = np.array([[0.9, 0.5j], [0.4, -0.8]], np.complex64)

rng = np.random.default_rng(1)
for mcs, snr_db in (("qpsk-1/2", 10), ("16qam-1/2", 10), ("64qam-3/4", 28)):
    options = {"profile": 2.5, "antennas": "2x2", "scheme": "stc", "mcs": mcs, "seed": 1}
    base, station = (harqlink.Node(role=role, **options) for role in ("base", "station"))
    count = round(base.sample_rate_hz / 1000)
    deviation = np.sqrt(base.signal_power * 10 ** (-snr_db / 10) / 2)
    noise = rng.normal(0, deviation, (2, 1 << 19)).astype(np.float32).view(np.complex64)
    base.write(rng.bytes(5_000_000))
    received_bytes, started_s = 0, time.process_time()
    for at, other in rng.integers(noise.shape[1] - count, size=(MILLISECONDS, 2)):
        down, up = base.transmit(count), station.transmit(count)
        station.receive(H[:, :1] * down[0] + H[:, 1:] * down[1] + noise[:, at : at + count])
        base.receive(H.T[:, :1] * up[0] + H.T[:, 1:] * up[1] + noise[:, other : other + count])
        received_bytes += len(station.read())
    factor = MILLISECONDS / 1000 / (time.process_time() - started_s)
    print(f"{mcs}: {factor:.1f} times real time, {received_bytes / 125 / MILLISECONDS:.2f} Mbit/s")
