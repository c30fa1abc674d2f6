#!/usr/bin/env bash
# The two versions of the air interface: in recordings, and between nodes that differ.
set -euo pipefail
fixtures=$(realpath "$(dirname "$0")/version-1")
# shellcheck source=tests/link/two_nodes.sh
source "$(dirname "$0")/two_nodes.sh"

holds() { jq -e "$@" >/dev/null || fail "not so: $*"; }

# Release db6d466 recorded this with `demo --profile 1.25 --antennas 1x1 --channel awgn --snr 12
# --scheme ir --mcs 64qam-2/3`. It is cut to the frames that the file needs, and to 8 bits.
"$HARQLINK" replay "$fixtures/downlink.cs8" --profile 1.25 --receive copy --json >old.json 2>old.log ||
    fail "the released build's recording does not replay"
seq 500 | cmp - copy
holds '.link.air_version == 1 and .link.notice == null and
    .schemes[0].transmissions[1].acked > 15' old.json

# Likewise with `--snr 8 --scheme core --mcs 64qam-1/2 --block-bits 480`, in version 1's labelling.
"$HARQLINK" replay "$fixtures/core.cs8" --profile 1.25 --json >core.json 2>core.log ||
    fail "the released build's recording of core does not replay"
holds '.schemes[0].transmissions | .[0].acked == 0 and .[1].acked > 5' core.json

# Only mmse-pic decoded some of these blocks live, and the recording does not admit it.
head -c 20000 "$HARQLINK" >short
"$HARQLINK" demo --clock lockstep --profile 2.5 --snr 11 --speed 30 --scheme chase --receiver mmse-pic \
    --send short --record hard >hard.log 2>&1 || fail "the demo with mmse-pic failed"
jq '.global["harqlink:options"].receiver = "mmse"' hard.sigmf-meta >plain && mv plain hard.sigmf-meta
! "$HARQLINK" replay hard --receive hard.copy --receiver mmse >hard.log 2>&1 || fail "mmse sufficed"
"$HARQLINK" replay hard --receive hard.copy --json >hard.json 2>hard.log || fail "no second try"
cmp short hard.copy
holds '.settings.receiver == "mmse-pic" and .error == null' hard.json

# A recording of version 2 starts in version 1, and every later burst can be read on its own.
head -c 100000 "$HARQLINK" >file
"$HARQLINK" demo --clock lockstep --profile 2.5 --antennas 1x1 --channel awgn --snr 28 --mcs auto \
    --uplink-share 0 --send file --record new --json >live.json 2>live.log || fail "the demo failed"
"$HARQLINK" replay new --receive new.copy --json >new.json 2>new.log || fail "the replay failed"
cmp file new.copy
samples=$(($(stat -c %s new.sigmf-data) / 8))
tail -c $((8 * (samples / 2))) new.sigmf-data >half.cf32
"$HARQLINK" replay half.cf32 --profile 2.5 --json >half.json 2>half.log || fail "the half failed"
holds '.link.air_version == 2 and .link.maps_lost == 0 and .settings.mcs[:6] == "256qam" and
    .settings.block_bits > 960 and .schemes[0].delivered > 50' half.json

# Whichever end is held to version 1, the other follows it, falls back to its MCS, and says so.
for old in base station; do
    new=$([[ $old == base ]] && echo station || echo base)
    start $old --antennas 1x1 --snr 30 --mcs 64qam-5/6 --air-version 1 --receive "$old.copy"
    start "$new" --antennas 1x1 --snr 30 --mcs 256qam-3/4 --send file
    finish base 0
    finish station 0
    cmp file "$old.copy"
    grep -q 'only version 1 .* 64qam-5/6' "$new.log" || fail "the $new does not name the version"
    holds -s 'all(.link.air_version == 1)' base.json station.json
    holds '.link.notice == null' "$old.json"
done

start base --antennas 1x1 --snr 30 --mcs 16qam-1/2 --scheme parity-priority --duration 0.3
start station --antennas 1x1 --snr 30 --mcs 16qam-1/2 --air-version 1 --duration 0.3
finish base 0
finish station 0
grep -q 'parity-priority and j are ignored' base.log || fail "the base does not say what it drops"

status=0
"$HARQLINK" demo --air-version 1 --mcs 16qam-7/10 2>refused.log || status=$?
((status == 2)) || fail "an MCS that version 1 lacks gave status $status"
grep -q 'drop --air-version' refused.log || fail "the refusal names no mend"
