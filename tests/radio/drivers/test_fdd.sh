#!/usr/bin/env bash
# FDD through the real drivers: LimeSuite and UHD hold two carriers, and a HackRF takes turns on them.
set -euo pipefail
# shellcheck source=tests/radio/drivers/drivers.sh
source "$(dirname "$0")/drivers.sh"
need lime b210 hackrf

# Deep buffers and a long lead ride out a busy machine.
export uhd_arguments=num_recv_frames=256
fdd=(--uplink-frequency 1.8G --duration 20)

# The ends are 110 kHz apart on the downlink, so the station retunes both synthesisers.
head -c 200000 /dev/urandom >sent
base_board=rig:rmem_max=5e6 station_board=ppm=43 \
    cross b210 lime "${fdd[@]}" --antennas 2x2 --scheme stc --lead-ms 10 || fail "B210 to LimeSDR"
holds base '.link.taking_turns | not' || fail "they took turns"
says station "retuned by"
holds base '.link.carrier_offset_hz | fabs < 2000' || fail "the uplink was not retuned in proportion"
grep -qx "port tx 0 BAND1" station.calls || fail "the transmit port does not suit the uplink"

head -c 20000 /dev/urandom >sent
station_board=rig:rmem_max=5e6 cross lime b210 "${fdd[@]}" --lead-ms 10 || fail "LimeSDR to B210"

cross hackrf hackrf "${fdd[@]}" || fail "HackRF to HackRF"
[[ $(awk '$1 == "lo" { lo = $2 } $1 == "start" { print $2, int(lo / 1e7) }' base.calls | sort -u |
    xargs) == "rx 179 tx 245" ]] || fail "the HackRF did not move between the carriers"
