#!/usr/bin/env bash
# Two processes are killed halfway through a file, and the next two carry only the rest.
set -euo pipefail
# shellcheck source=tests/link/two_nodes.sh
source "$(dirname "$0")/two_nodes.sh"

size=400000
head -c $size "$HARQLINK" >file
air=(--mcs 16qam-3/4 --snr 25 --key-file key)

carry() {
    start base "${air[@]}" --send file
    start station "${air[@]}" --receive copy
    finish base 0
    finish station 0
    cmp file copy || fail "the copy differs"
    rm copy
}

carry
whole_s=$(jq .air_time_s station.json)

# A pipe that stalls holds the transfer at its middle, however fast the machine is.
kept=$((size / 2))
mkfifo half
exec {pipe}<>half
start base "${air[@]}" --send half
start station "${air[@]}" --receive copy
timeout 120 head -c $kept file >&$pipe
deadline=$((SECONDS + 120))
until [[ $(stat -c %s copy.harqlink.part 2>/dev/null) == "$kept" ]]; do
    ((SECONDS < deadline)) || fail "the station has not stored the first half"
    sleep 0.05
done
kill -KILL "${pids[@]}"
finish base 137
finish station 137
[[ ! -e copy ]] || fail "a cut file took the name"

carry
[[ ! $(find . -name '*.part') ]] || fail "a part is left"
rest_s=$(jq .air_time_s station.json)
echo "the whole file took $whole_s s of air time, and what followed its first $kept bytes $rest_s s"
jq -e ".receiving | .resumed_bytes == $kept and .done_bytes == $size" station.json >/dev/null ||
    fail "the station did not resume"
jq -e ".sending.resumed_bytes == $kept and .air_time_s < $whole_s * (1 - $kept / $size) + 0.5" \
    base.json >/dev/null || fail "no air time was saved"

echo "a recording of a resumed transfer gives no file, and says why"
head -c 20000 file >small
head -c 10000 small >copy.harqlink.part
"$HARQLINK" demo --clock lockstep --profile 1.25 --snr 25 --send small --receive copy --record air \
    >demo.log 2>&1
cmp small copy || fail "the demo's copy differs"
! "$HARQLINK" replay air --receive replayed >replay.log 2>&1 || fail "the replay succeeded"
grep -q 'resumed an earlier one' replay.log || fail "the replay gave another cause"
