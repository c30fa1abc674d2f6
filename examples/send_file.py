"""Sends a file over a live link. Run each end in a terminal of its own:

    python3 send_file.py base FILE
    python3 send_file.py station COPY

They meet on the virtual radio. For real ones, add: device=driver=lime frequency=2.45G
"""

import shutil
import sys

import harqlink

role, path, *words = sys.argv[1:]
options = {"device": "driver=harqsim", "profile": 2.5, **dict(w.split("=", 1) for w in words)}

if role == "base":
    with open(path, "rb") as file, harqlink.Link("link", mode="w", role=role, **options) as link:
        shutil.copyfileobj(file, link)
else:
    with harqlink.Link("link", mode="r", role=role, **options) as link, open(path, "wb") as file:
        shutil.copyfileobj(link, file)

summary = link.summary()
print(f"whole after {summary['air_time_s']:.2f} s, at an SNR of {summary['link']['snr_db']:.0f} dB")
