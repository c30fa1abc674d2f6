#!/usr/bin/env bash
# A file crosses between two bladeRFs with two chains each. Before 2024.05, libbladeRF counts both
# chains' samples as time when it transmits, so it tears a stamped burst apart.
set -euo pipefail
# shellcheck source=tests/radio/drivers/drivers.sh
source "$(dirname "$0")/../drivers.sh"
need bladerf

cross bladerf bladerf --antennas 2x2 --scheme stc --duration 10 || fail "the file did not cross"
for node in base station; do
    grep -qx "start tx chains=3" $node.calls || fail "the $node did not transmit on both chains"
done
