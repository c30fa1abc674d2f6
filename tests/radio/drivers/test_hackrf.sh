#!/usr/bin/env bash
# Debian's SoapyHackRF, over the stand-in for libhackrf, carries a file between two nodes.
set -euo pipefail
# shellcheck source=tests/radio/drivers/drivers.sh
source "$(dirname "$0")/drivers.sh"
use_module libHackRFSupport.so soapysdr0.8-module-hackrf
export LD_LIBRARY_PATH=$build/tests/radio/drivers
[[ -e $LD_LIBRARY_PATH/libhackrf.so.0 ]] || fail "build the target hackrf_stand_in first"

declare -A ppm=([base]=-10 [station]=10)
node() {
    HACKRF_STAND_IN="air=hackrf-$$,node=$1,side=$1,snr=20,ppm=${ppm[$1]}" \
        HACKRF_STAND_IN_LOG=$1-runs.log "$HARQLINK" link --role "$1" --device driver=hackrf "${@:2}"
}

HACKRF_STAND_IN="air=hackrf-$$" HACKRF_STAND_IN_LOG=probe-runs.log "$HARQLINK" probe \
    --device driver=hackrf --profile 1.25 --duration 0.1 --write-config probed.ini --json >probe.json 2>probe.log || true
jq -e '.name == "HackRF One" and .access == "turns" and .trials[0].device_rate_hz == 8.4e6' \
    probe.json >/dev/null || fail "probe misjudges the radio: $(<probe.json)"
# A busy machine may drop samples, and then no config is written.
[[ $(jq -r '.trials[0].outcome' probe.json) == drops ]] || grep -qx 'tx-gain = 12' probed.ini ||
    fail "the config has no low transmit gain"
[[ $(cut -d' ' -f1 probe-runs.log) == receive ]] || fail "probe did more than receive once"
[[ $(HACKRF_STAND_IN="air=hackrf-$$" "$HARQLINK" probe) == *"'driver=hackrf,serial=0"*"1'"* ]] ||
    fail "probe does not list the radio"

cross

# The firmware turns the amplifier off at every turn, and the module believes that it is still on.
HACKRF_STAND_IN="air=hackrf-$$,side=base" HACKRF_STAND_IN_LOG=loud-runs.log "$HARQLINK" link \
    --role base --device driver=hackrf --profile 1.25 --frequency 2.45G --tx-gain 55 \
    --rx-gain 110 --duration 2.5 --json >loud.json 2>loud.log || true
# The last run may have been stopped before its first sample.
sed -i '$d' loud-runs.log
grep -q '^transmit' loud-runs.log && grep -q '^receive' loud-runs.log || fail "it took no turns"
! grep -q amp=0 loud-runs.log || fail "the amplifier was off"
