#!/usr/bin/env bash
# Recordings of live runs, replayed: whole, converted, resampled and cut short.
# shellcheck disable=SC2016 # the variables are jq's
set -euo pipefail
# shellcheck source=tests/link/two_nodes.sh
source "$(dirname "$0")/two_nodes.sh"

# expect EXIT_STATUS COMMAND... leaves out and err.log.
expect() {
    local status=0
    "$HARQLINK" "${@:2}" >out 2>err.log || status=$?
    ((status == $1)) || fail "${*:2}: status $status, not $1"
}
says() { grep -q -- "$1" err.log || fail "it does not say '$1'"; }
holds() { jq -e "$@" >/dev/null || fail "not so: $*"; }
delivers() {
    rm -f copy
    expect 0 replay "$@" --receive copy --json
    cmp file copy
}

seq 6221 >file
quick=(--clock lockstep --profile 1.25 --json)

# Most first transmissions fail here, so many blocks pass by a hair and must do so again.
expect 0 demo "${quick[@]}" --snr 6 --prefix 1/4 --network-id 7 --send file --record demo
mv out live.json
delivers demo.sigmf-meta --iterations 8
# The live sender does not count the last blocks, if it leaves before their verdicts come.
holds --slurpfile live live.json '[., $live[0]] | map(.schemes[0].transmissions | map(.acked, .nacked)) |
    .[0][2] > .[0][0] and (transpose | map(.[0] - .[1]) | min >= 0 and add <= 3)' out
holds '.settings | .antennas == "2x2" and .mcs == "16qam-1/2"' out
holds --slurpfile replay out '(.annotations | length) == $replay[0].link.bursts_heard and
    .global["harqlink:sample_count"] * 16 == '"$(stat -c %s demo.sigmf-data)" demo.sigmf-meta
holds --slurpfile live live.json '[.annotations[1, 2]["core:sample_start"]] |
    .[1] - .[0] - 1400 * $live[0].link.frame_ms | fabs < 10' demo.sigmf-meta

# For a file, it tries harder than the live run did, and passes more at their first transmission.
delivers demo
holds --slurpfile live live.json '[., $live[0]] | map(.schemes[0].transmissions[0].acked) | .[0] > .[1] + 2' out

# Receivers differ on one capture.
expect 0 replay demo.sigmf-data --receiver mf --json
holds --slurpfile live live.json '.settings.receiver == "mf" and
    .schemes[0].transmissions[0].sinr_db < $live[0].schemes[0].transmissions[0].sinr_db - 1' out

# A cut file gives what it holds, and says so.
cp demo.sigmf-meta cut.sigmf-meta
head -c "$(($(stat -c %s demo.sigmf-data) / 2 + 3))" demo.sigmf-data >cut.sigmf-data
expect 0 replay cut --json
says 'is truncated'
holds '.schemes[0].delivered > 50' out
expect 1 replay cut --receive -
says 'only the first'
(($(stat -c %s out) > 5000)) || fail "the bytes before the cut were not given"
cmp -n "$(stat -c %s out)" file out

# A base's recording holds the uplink. Lost samples become captures.
air=(--antennas 1x2 --mcs 16qam-1/2 --snr 25)
start base "${air[@]}" --device "driver=harqsim,air=two-nodes-$$,cut=100" --receive live --record base
start station "${air[@]}" --send file
finish base 0
finish station 0
holds '(.captures | length) > 2 and
    (.captures[1] | .["core:global_index"] - .["core:sample_start"]) == 1000' base.sigmf-meta
delivers base
holds '.realtime.overflows > 1 and .schemes == []' out

# Raw files, from elsewhere's hands: no metadata, another rate.
expect 0 loopback "${quick[@]}" --device driver=harqsim --mcs 16qam-1/2 --send file --record loop
delivers loop
cp loop.sigmf-data raw.cf32
delivers raw.cf32 --profile 1.25
delivers - --format cf32 --sample-rate 1.4M <raw.cf32
delivers raw.cf32 --profile 1.25 --sample-rate 1.40007M
holds '.link.clock_offset_ppm | fabs - 50 | fabs < 5' out
expect 1 replay raw.cf32 --profile 2.5 --receive none
says 'no burst was found'

# A pipe that has stalled does not hold up a stop, and the bytes so far are kept.
mkfifo stalled
"$HARQLINK" replay stalled --format cf32 --sample-rate 1.4M --receive piped --json >out 2>err.log &
pids[replay]=$!
exec 3>stalled
head -c "$(($(stat -c %s raw.cf32) / 2))" raw.cf32 >&3
sleep 0.2
kill -TERM "${pids[replay]}"
await_log err 'harqlink: rec'
exec 3>&-
finish replay 1
cmp -n 5000 file piped.harqlink.part

expect 0 loopback "${quick[@]}" --device driver=harqsim --antennas 2x2 --emulate-antennas \
    --mcs 16qam-1/2 --send file --record emulated
delivers emulated
holds '.settings.emulated_antennas' out

# A full disk ends the recording and not the link.
ln -s /dev/full full.sigmf-data
expect 1 demo "${quick[@]}" --snr 20 --send file --receive live --record full --json
holds '.cut_short == ["recording"] and .receiving.state == "done" and (.error | test("cut short"))' out
says 'the disk is full'
cmp file live

# A killed run leaves a recording that can be read.
"$HARQLINK" demo "${quick[@]}" --snr 20 --record killed >/dev/null 2>killed.log &
pids[killed]=$!
for _ in $(seq 1200); do
    [[ -e killed.sigmf-meta ]] && (($(stat -c %s killed.sigmf-data) > 2000000)) && break
    sleep 0.05
done
kill -KILL "${pids[killed]}"
finish killed 137
expect 0 replay killed --json
says 'its recorder did not finish'
holds '.schemes[0].delivered > 0' out

# Mistakes cost nothing.
before=$(cksum demo.sigmf-*)
expect 2 demo "${quick[@]}" --record demo --mcs 8psk
expect 2 demo "${quick[@]}" --record demo --send demo.sigmf-data
expect 2 replay demo --receive demo.sigmf-data
[[ $(cksum demo.sigmf-*) == "$before" ]] || fail "a refused command changed the recording"
expect 2 demo "${quick[@]}" --record nowhere/demo
says 'writable directory'
expect 2 replay file
says '--format'
expect 2 replay demo --antennas 1x1
says 'has 2 channels'
expect 2 replay raw.cf32 --profile 10 --sample-rate 2M
says 'needs samples at'

# Metadata sets only what it may.
ln -s demo.sigmf-data forged.sigmf-data
jq '.global["harqlink:options"].receive = "planted"' demo.sigmf-meta >forged.sigmf-meta
expect 0 replay forged
[[ ! -e planted ]] || fail "metadata named an output"
jq '.global["harqlink:options"].profile = "7"' demo.sigmf-meta >forged.sigmf-meta
expect 2 replay forged
says "recording's profile"

# This band is wide enough for its transforms to be spread, and the file outlasts the read-ahead.
expect 0 loopback --device driver=harqsim --clock lockstep --profile 20 --antennas 2x2 --snr 12 \
    --duration 0.03 --record wide --json
for workers in 1 3; do
    expect 0 replay wide --workers $workers --json
    holds '.schemes[0].delivered > 100' out
    jq 'del(.config, .elapsed_s)' out >"workers-$workers.json"
done
cmp workers-1.json workers-3.json
