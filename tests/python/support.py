"""What the tests of the Python package share."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def program_json(*arguments):
    command = [os.environ["HARQLINK"], *arguments, "--json"]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
