"""What stc gains over chase on a channel of your own: 2x2 Rayleigh, still over two transmissions.

Usage: python3 stc_over_chase.py [BLOCKS]
"""

import sys

import numpy as np

import harqlink

BLOCKS = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
SNRS_DB = np.arange(2, 22, 2)


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def error_rate(harq, snr_db):
    rng = np.random.default_rng(1)  # Every scheme meets the same channels.
    noise_power = 10 ** (-snr_db / 10)
    errors = 0
    for _ in range(BLOCKS):
        payload, h, soft = rng.bytes(harq.payload_bytes), gaussian(rng, 2, 2), harq.soft_buffer()
        for n in (1, 2):
            x = harq.transmit(payload, n)
            y = h @ x + np.sqrt(noise_power) * gaussian(rng, *x.shape)
            result = soft.combine(y, h, noise_power, n)
        errors += result.payload != payload
    return errors / BLOCKS


needed_db = {}
for scheme in ("chase", "stc"):
    harq = harqlink.Harq(antennas="2x2", mcs="16qam-1/2", scheme=scheme, block_bits=960)
    rates = [error_rate(harq, snr_db) for snr_db in SNRS_DB]
    needed_db[scheme] = np.interp(1, -np.log10(np.maximum(rates, 1e-4)), SNRS_DB)
    print(f"{scheme}: 10% of blocks fail twice at {needed_db[scheme]:.1f} dB")
print(f"stc gains {needed_db['chase'] - needed_db['stc']:.1f} dB")
