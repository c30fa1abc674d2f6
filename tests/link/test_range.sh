#!/usr/bin/env bash
# A base that hears its own transmitter serves a station 300 km away, and names one that is too far.
set -euo pipefail
# shellcheck source=tests/link/two_nodes.sh
source "$(dirname "$0")/two_nodes.sh"

# link_over KM: the whole round trip lies on the station's side, so the base's leak is not delayed.
link_over() {
    local device=driver=harqsim,air=two-nodes-$$,level=-25 options=(--mcs 16qam-1/2 --duration 0.8)
    start base --device "$device,loopback=1,snr=25" --tx-gain 25 "${options[@]}"
    start station --device "$device,snr=0,delay=$(($1 * 6671 / 1000))" "${options[@]}"
    finish base 0
    finish station 0
}

# The virtual radios' own delay stands for 5 km, and the frame is 10 ms without a guard.
link_over 300
for end in base station; do
    jq -e '(.link.distance_km - 305 | fabs) < 2 and (.link.frame_ms - 12 | fabs) < 0.4 and
        .goodput_mbps > 0.1 and .uplink_goodput_mbps > 0.05' $end.json >/dev/null ||
        fail "at 300 km: $(<$end.json)"
done

link_over 500
jq -e '.link.notice | test("too far.* 5[01]0 km.* 350 km")' base.json >/dev/null ||
    fail "at 500 km: $(<base.json)"
