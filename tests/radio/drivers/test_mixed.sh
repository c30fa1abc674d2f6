#!/usr/bin/env bash
# Different drivers meet on one cable, and a LimeSDR outlasts being unplugged.
set -euo pipefail
# shellcheck source=tests/radio/drivers/drivers.sh
source "$(dirname "$0")/drivers.sh"
need lime b210 x310 bladerf

cross lime b210 --antennas 2x2 --scheme stc --duration 15 || fail "from a LimeSDR to a B210"
cross x310 bladerf --antennas 2x2 --scheme stc --duration 15 || fail "from an X310 to a bladeRF"

head -c 400000 /dev/urandom >sent
loop lime vanish=0.8:0.5 --antennas 2x2 || fail "the file did not outlast an unplugged LimeSDR"
says loop "is back"
