#!/usr/bin/env bash
# Files cross between LimeSDRs, under Debian's own SoapyLMS7 and LimeSuite.
set -euo pipefail
# shellcheck source=tests/radio/drivers/drivers.sh
source "$(dirname "$0")/../drivers.sh"
need lime lime-mini

cross lime lime --antennas 2x2 --scheme stc --duration 20 ||
    fail "no file crosses between two USB boards at 2x2"
grep -qx "start chains=3 format=.*" base.calls || fail "the base does not stream on both chains"

cross lime-mini lime-mini --duration 20 || fail "no file crosses between two Minis"
grep -qx "port tx 0 BAND1" base.calls || fail "the Mini does not send on its upper band"

loop lime "" || fail "no file comes back to a USB board"
