"""Writes a base's samples as it sends a file, to play from any signal generator.

A base sends data only to a station that answers, so one listens here. To get the file back:
harqlink replay NAME.sigmf-meta --receive COPY

Usage: python3 write_sigmf.py FILE NAME
"""

import json
import sys
from pathlib import Path

import harqlink

file, name = sys.argv[1:]
base = harqlink.Node(role="base", mode="w", profile=2.5)
station = harqlink.Node(role="station", mode="r", profile=2.5)
base.write(Path(file).read_bytes())
base.end_writing()

count = round(base.sample_rate_hz / 1000)
with open(f"{name}.sigmf-data", "wb") as data:
    while not base.ended:
        down, up = base.transmit(count), station.transmit(count)
        station.receive(down)
        base.receive(up)
        station.read()
        data.write(down.T.astype("<c8").tobytes())

metadata = {
    "global": {
        "core:version": "1.0.0",
        "core:datatype": "cf32_le",
        "core:sample_rate": base.sample_rate_hz,
        "core:num_channels": base.tx_antennas,
    },
    "captures": [{"core:sample_start": 0}],
    "annotations": [],
}
Path(f"{name}.sigmf-meta").write_text(json.dumps(metadata, indent=2))
print(f"{base.summary()['air_time_s']:.2f} s at {base.sample_rate_hz / 1e6:g} MS/s")
