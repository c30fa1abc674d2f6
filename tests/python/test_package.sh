#!/usr/bin/env bash
# The Python package of the build tree: the unittest files beside this one.
set -euo pipefail
build=$(dirname "$HARQLINK")
if ! grep -qx 'HARQLINK_SANITIZE:STRING=' "$build/CMakeCache.txt"; then
    echo "skipped: Python cannot load a library built with sanitizers"
    exit 77
fi
# Debian's own interpreter is the one that sees Debian's NumPy.
PYTHONPATH=$build/python MPLBACKEND=agg PYTHONDONTWRITEBYTECODE=1 OPENBLAS_NUM_THREADS=1 \
    exec "${PYTHON:-/usr/bin/python3}" -m unittest discover -s "$(dirname "$0")" "$@"
