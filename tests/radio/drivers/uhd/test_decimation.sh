#!/usr/bin/env bash
# An N210 or an X310 that divides its clock by an odd number has only a CIC filter, which loses
# 11 dB at the edge of the signal. Every profile must get an even divisor, both ways.
set -euo pipefail
# shellcheck source=tests/radio/drivers/drivers.sh
source "$(dirname "$0")/../drivers.sh"
need n210

# judge NAME TITLE DIRECTION: prints the divisor of each stream that was set up with an odd one.
judge() {
    awk -v title="$2" -v side="$3" '
        $1 == "rate" && $2 == side { divisor = $5 }
        $1 == "stream" && $2 == side {
            streams++
            if (divisor % 2)
                print title ": " side " divides by " divisor
        }
        END { if (!streams) print title ": no " side " stream was set up" }' "$1.calls" | uniq
}

# Only the calls are judged, since a small machine cannot keep up with the wider profiles.
for radio in n210 x310; do
    for profile in 1.25 2.5 5 10 20; do
        on $radio run loopback=1,rig:rmem_max=50e6 loopback --profile $profile --duration 0.02 \
            --timeout 1 || true
        judge run "$radio at $profile MHz" rx >>faults
        judge run "$radio at $profile MHz" tx >>faults
    done
done

[[ ! -s faults ]] || fail "$(cat faults)"
