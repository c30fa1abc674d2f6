#!/usr/bin/env bash
# A station retunes both chains of a LimeSDR to a base that is far off. Between the two calls,
# LimeSuite would serve the chains' different frequencies with digital mixers, and leave one on.
set -euo pipefail
# shellcheck source=tests/radio/drivers/drivers.sh
source "$(dirname "$0")/../drivers.sh"
need lime

# last KIND: the value that the station's board ended with.
last() {
    sed -n "s/^$1 //p" station.calls | tail -n 1
}

# The ends are 110 kHz apart, which is 8% of the sample rate. The file outlasts the retuning.
head -c 200000 /dev/urandom >sent
station_board=ppm=43 cross lime lime --antennas 2x2 --scheme stc --duration 10 &&
    crossed=1 || crossed=0

says station "retuned by"
for mixer in "rx 0" "rx 1" "tx 0" "tx 1"; do
    [[ $(last "mixer $mixer") == off ]] || fail "mixer $mixer is left at $(last "mixer $mixer") Hz"
done
[[ $(last "synthesiser rx") == shared ]] || fail "the two directions no longer share a synthesiser"
(($(last "lo rx") < 2449950000)) || fail "the synthesiser did not move"
(($(grep -c '^rate ' station.calls) == 1)) || fail "retuning disturbed the sample clock"
! grep -qx skew station.calls || fail "retuning took so long that the transmit chains slipped apart"
((crossed)) || fail "no file crosses after retuning"
