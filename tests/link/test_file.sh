#!/usr/bin/env bash
# Files between two `link` processes, over a fading 2x2 channel with clocks 20 ppm apart.
set -euo pipefail
# shellcheck source=tests/link/two_nodes.sh
source "$(dirname "$0")/two_nodes.sh"

channel=(--profile 2.5 --antennas 2x2 --scheme stc --mcs 16qam-1/2 --channel veh-a --snr 9)
head -c 150000 "$HARQLINK" >program
printf x >one-byte
: >empty

for file in empty one-byte program; do
    start base "${channel[@]}" --ppm 10 --send $file
    start station "${channel[@]}" --ppm -10 --receive "$file.copy"
    finish base 0
    finish station 0
    cmp $file "$file.copy"
done
jq -e '.schemes[0].transmissions[0] | .nacked > 0.2 * .sent' base.json >/dev/null ||
    fail "too few first transmissions failed to test anything"
jq -e '.schemes[0].transmissions[1].gain_db > 3' base.json station.json >/dev/null ||
    fail "the second transmission gained no more than a plain copy would"

# A transfer that cannot finish fails at both ends, says how far it came, and leaves no file.
start base "${channel[@]}" --send "$HARQLINK" --duration 0.5
start station "${channel[@]}" --receive unfinished
finish base 1
finish station 1
grep -q 'bytes' station.log || fail "the station does not say how far it came"
[[ ! -e unfinished ]] || fail "an unfinished file took its name"
