#!/usr/bin/env bash
# A file crosses between two LimeSDRs with every flaw of front end and band at once.
set -euo pipefail
# shellcheck source=tests/radio/drivers/drivers.sh
source "$(dirname "$0")/../drivers.sh"
need lime

flaws=channel=veh-b,speed=3,level=-20,linewidth=10,tx_image=-25,rx_image=-25,saturation=-6
flaws+=,pulse_duty=0.05,pulse_length=100,pulse_level=20,pulse_timing=random,carrier_step=0.5:1900
head -c 100000 /dev/urandom >sent
base_board=$flaws station_board=$flaws,swap_iq=both \
    cross lime lime --profile 2.5 --prefix 1/4 --antennas 2x2 --scheme stc --mcs auto --duration 30 ||
    fail "no file crosses"
says station "I and Q are exchanged"
holds station '.link.interference_share > 0.02' || fail "the pulses did not reach the station"
