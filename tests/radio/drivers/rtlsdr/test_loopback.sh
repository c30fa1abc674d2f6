#!/usr/bin/env bash
# Debian's SoapyHackRF sends a file to its SoapyRTLSDR, each over a stand-in for its library.
set -euo pipefail
# shellcheck source=tests/radio/drivers/drivers.sh
source "$(dirname "$0")/../drivers.sh"
config=$configs/rtlsdr-loopback.ini
plug_in hackrf hackrf side=base,ppm=-10
plug_in rtlsdr rtlsdr side=station,ppm=40,snr=20

"$HARQLINK" loopback --config "$config" --frequency 434M --send sent --receive received \
    --timeout 60 --json >loop.json 2>loop.log || fail "the loopback failed"
cmp sent received || fail "the file differs"
# 50 ppm of 434 MHz.
holds loop '(.link.carrier_offset_hz + 21700 | fabs) < 500 and .corrupt_blocks == 0' ||
    fail "wrong figures: $(<loop.json)"

# refuses TEXT ARGUMENT...
refuses() {
    ! "$HARQLINK" "${@:2}" --duration 1 >/dev/null 2>refusal.log || fail "accepted: ${*:2}"
    says refusal "$1"
}
refuses 'up to 1764 MHz' loopback --config "$config" --frequency 2.45G
refuses 'use a lower --profile' loopback --config "$config" --frequency 434M --profile 5
refuses 'RTL-SDR cannot transmit' link --role station --device driver=rtlsdr --frequency 434M

on rtlsdr held side=station probe --frequency 434M --duration 2 &
eventually grep -qs '^start rx' held.calls
! on rtlsdr second node=held probe --frequency 434M --duration 0.1 ||
    fail "two programs shared a radio"
wait $! || true
[[ $(grep -c '^thread usb' held.calls) == 1 ]] || fail "the USB thread was not logged once"

plug_in rtlsdr unplugged side=station,vanish=1:0.5
"$HARQLINK" loopback --config "$config" --frequency 434M --duration 6 --json >unplugged.json \
    2>unplugged.log || true
(($(grep -c ^rate unplugged.calls) > 1)) || fail "the radio was not set up again once it was back"

# Power on the antenna port can harm what is wired to it.
! grep -q 'bias_tee on' ./*.calls || fail "the bias tee came on unasked"
