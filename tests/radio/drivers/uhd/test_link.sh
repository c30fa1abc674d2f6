#!/usr/bin/env bash
# A file crosses between USRPs, and round a loop, through the real SoapyUHD and multi_usrp.
set -euo pipefail
# shellcheck source=tests/radio/drivers/drivers.sh
source "$(dirname "$0")/../drivers.sh"
need b210

# Deep buffers and a long lead ride out a busy machine.
export uhd_arguments=num_recv_frames=256
base_board=rig:rmem_max=5e6 station_board=rig:rmem_max=5e6

cross b210 b210 --antennas 2x2 --scheme stc --lead-ms 10 || fail "B210 to B210, with two chains"
grep -q '^stream tx chains=2' base.calls || fail "the B210 did not send on two chains"
cross n210 x310 --lead-ms 10 || fail "N210 to X310"
loop b210 "" --lead-ms 10 || fail "a B210's loopback"
