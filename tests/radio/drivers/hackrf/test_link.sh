#!/usr/bin/env bash
# Debian's SoapyHackRF, over the stand-in for libhackrf, carries a file between two nodes.
set -euo pipefail
# shellcheck source=tests/radio/drivers/drivers.sh
source "$(dirname "$0")/../drivers.sh"
need hackrf

on hackrf probe "" probe --duration 0.1 --write-config probed.ini || true
holds probe '.name == "HackRF One" and .access == "turns" and .trials[0].device_rate_hz == 8.4e6' ||
    fail "probe misjudges the radio: $(<probe.json)"
# A busy machine may drop samples, and then no config is written.
holds probe '.trials[0].outcome == "drops"' || grep -qx 'tx-gain = 12' probed.ini ||
    fail "the config has no low transmit gain"
[[ $(grep ^start probe.calls) == "start rx" ]] || fail "probe did more than receive once"
[[ $(plug_in hackrf list "" && "$HARQLINK" probe) == *"'driver=hackrf,serial=0"*"1'"* ]] ||
    fail "probe does not list the radio"

base_board=snr=20,ppm=-10 station_board=snr=20,ppm=10 cross hackrf hackrf --timeout 60 ||
    fail "the file did not cross"

# The firmware turns the amplifier off at every turn, and the module believes that it is still on.
on hackrf loud side=base link --role base --tx-gain 55 --rx-gain 110 --duration 2.5 || true
# The last run may have been stopped before its first sample.
grep ^stop loud.calls | sed '$d' >loud.runs
grep -q '^stop tx' loud.runs && grep -q '^stop rx' loud.runs || fail "it took no turns"
! grep -q amp=0 loud.runs || fail "the amplifier was off"
# The one synthesiser moves at each turn: to the carrier to transmit, and below it to receive.
awk '$1 == "lo" { lo = $2 } $1 == "start" { print $2, lo }' loud.calls | sort -u >loud.tunings
[[ $(awk '{ lo[$1] = $2 } END { print NR, lo["tx"] - lo["rx"] }' loud.tunings) == "2 1050000" ]] ||
    fail "the directions were tuned to: $(<loud.tunings)"
[[ $(grep -c '^thread usb' loud.calls) == 1 ]] || fail "the USB thread was not logged once"

on hackrf held side=station link --role station --duration 2 &
eventually grep -qs '^start rx' held.calls
! on hackrf second node=held link --role station --duration 1 || fail "two programs shared a radio"
wait $! || true
! grep -qs ^start second.calls || fail "the second program streamed"

on hackrf unplugged side=station,vanish=0.5:0.5 link --role station --duration 6 || true
(($(grep -c '^start rx' unplugged.calls) > 1)) || fail "the radio was not used once it was back"

# Power on the antenna port can harm what is wired to it.
! grep -q 'bias_tee on' ./*.calls || fail "the bias tee came on unasked"
