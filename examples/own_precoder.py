"""A retransmission precoder that the modem lacks: exchange the channel's strong and weak modes.

Send W @ x and tell the combiner h @ W: any linear precoder needs no more than that.

Usage: python3 own_precoder.py [BLOCKS]
"""

import sys

import numpy as np

import harqlink

BLOCKS = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
NOISE_POWER = 10 ** (-8 / 10)


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def repeat(h):
    return np.eye(2)


def exchange_modes(h):
    v = np.linalg.svd(h)[2].conj().T
    return v[:, ::-1] @ v.conj().T


harq = harqlink.Harq(antennas="2x2", mcs="16qam-1/2", scheme="chase")
for precoder in (repeat, exchange_modes):
    rng = np.random.default_rng(1)
    passed, sinr_db = 0, 0
    for _ in range(BLOCKS):
        payload, h, soft = rng.bytes(harq.payload_bytes), gaussian(rng, 2, 2), harq.soft_buffer()
        for n, w in ((1, np.eye(2)), (2, precoder(h))):
            x = w @ harq.transmit(payload, n)
            y = h @ x + np.sqrt(NOISE_POWER) * gaussian(rng, *x.shape)
            result = soft.combine(y, h @ w, NOISE_POWER, n, sent=payload)
        passed += result.payload == payload
        sinr_db += result.sinr_db
    print(f"{precoder.__name__}: SINR {sinr_db / BLOCKS:.1f} dB, {passed / BLOCKS:.0%} pass")
