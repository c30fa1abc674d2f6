#!/usr/bin/env bash
# Replay removes a receiver's image, and leaves alone a recording that the live link has corrected.
# shellcheck disable=SC2016 # the variables are jq's
set -euo pipefail
# shellcheck source=tests/link/two_nodes.sh
source "$(dirname "$0")/two_nodes.sh"

sinr() { jq '.schemes[0].transmissions[0].sinr_db'; }
at_least() { jq -ne "$2 >= $3" >/dev/null || fail "$1: an SINR of $2 dB is under $3"; }

# The carrier offset keeps the receiver's image from passing for the transmitter's.
record() {
    "$HARQLINK" demo --clock lockstep --profile 1.25 --antennas 1x1 --channel awgn --speed 0 \
        --ppm 15 --mcs 16qam-1/2 --snr 33 --duration 1 --json --record "$@" 2>demo.log | sinr
}

clean=$(record clean)
# Q is 10% too strong and takes 6% of I, which is an image of -25 dBc.
perl -e 'while (read STDIN, $bytes, 8) {
    my ($i, $q) = unpack "f<2", $bytes;
    print pack "f<2", $i, 1.1 * $q + 0.06 * $i }' <clean.sigmf-data >image.cf32
at_least "with an image" "$("$HARQLINK" replay image.cf32 --profile 1.25 --json | sinr)" "$clean - 1"

live=$(record corrected --device driver=harqsim,rx_image=-25)
at_least "live" "$live" "$clean - 2"
at_least "already corrected" "$("$HARQLINK" replay corrected --json | sinr)" "$live - 0.1"
