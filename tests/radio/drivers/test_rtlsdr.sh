#!/usr/bin/env bash
# Debian's SoapyHackRF sends a file to its SoapyRTLSDR, each over a stand-in for its library.
set -euo pipefail
config=$(realpath "$(dirname "$0")/../../../configs/radios/rtlsdr-loopback.ini")
# shellcheck source=tests/radio/drivers/drivers.sh
source "$(dirname "$0")/drivers.sh"
use_module libHackRFSupport.so soapysdr0.8-module-hackrf
hackrf_module=$SOAPY_SDR_PLUGIN_PATH
use_module librtlsdrSupport.so soapysdr0.8-module-rtlsdr
SOAPY_SDR_PLUGIN_PATH+=:$hackrf_module
export LD_LIBRARY_PATH=$build/tests/radio/drivers
[[ -e $LD_LIBRARY_PATH/libhackrf.so.0 && -e $LD_LIBRARY_PATH/librtlsdr.so.0 ]] ||
    fail "build the targets hackrf_stand_in and rtlsdr_stand_in first"
export HACKRF_STAND_IN="air=rtlsdr-$$,node=hackrf,side=base,ppm=-10"
export RTLSDR_STAND_IN="air=rtlsdr-$$,node=rtlsdr,side=station,ppm=40,snr=20"

"$HARQLINK" loopback --config "$config" --frequency 434M --send sent --receive received \
    --timeout 60 --json >loop.json 2>loop.log || fail "the loopback failed"
cmp sent received || fail "the file differs"
# 50 ppm of 434 MHz.
jq -e '(.link.carrier_offset_hz + 21700 | fabs) < 500 and .corrupt_blocks == 0' loop.json >/dev/null ||
    fail "wrong figures: $(<loop.json)"

# refuses TEXT ARGUMENT...
refuses() {
    ! "$HARQLINK" "${@:2}" --duration 1 >/dev/null 2>refusal.log || fail "accepted: ${*:2}"
    grep -qF -- "$1" refusal.log || fail "does not say \"$1\""
}
refuses 'up to 1764 MHz' loopback --config "$config" --frequency 2.45G
refuses 'use a lower --profile' loopback --config "$config" --frequency 434M --profile 5
refuses 'RTL-SDR cannot transmit' link --role station --device driver=rtlsdr --frequency 434M
