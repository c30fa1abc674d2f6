#!/usr/bin/env bash
# --one-way: blind transmissions combine, a file survives lost blocks, and a key is checked.
set -euo pipefail
# shellcheck source=tests/link/two_nodes.sh
source "$(dirname "$0")/two_nodes.sh"
head -c 3000 /dev/urandom >sent
(umask 077 && head -c 32 /dev/urandom >other-key)

demo() {
    "$HARQLINK" demo --one-way --clock lockstep --profile 1.25 --antennas 1x1 --channel awgn \
        --json "$@" >demo.json 2>demo.log
}

holds() {
    jq -e "$2" "$1.json" >/dev/null || fail "$1 fails $2: $(<"$1.json")"
}

# refuses TEXT COMMAND...
refuses() {
    ! "${@:2}" 2>demo.log || fail "accepted: ${*:2}"
    grep -qF -- "$1" demo.log || fail "${*:2} does not say '$1'"
}

# Chase combining gains 10 log n, so blocks that fail alone pass together.
start base --one-way --mcs 16qam-1/2 --duration 0.5 --snr 4
start station --one-way --duration 0.5 --snr 4
finish base 0
finish station 0
holds station '.link.bursts_sent == 0 and (.schemes[0].transmissions |
    .[0].acked == 0 and .[3].acked > 0.9 * .[3].sent and (.[3].sinr_db - .[0].sinr_db - 6 | fabs) < 1)'
holds base '.link.broadcasting and .schemes[0].transmissions[3].no_feedback > 20'

# Later passes fill the holes, and the recording gives the file too.
demo --mcs 16qam-1/2 --max-tx 1 --channel veh-a --speed 60 --snr 10 --send sent --receive copy --record heard \
    --key-file key --encrypt --call-sign n0call/p --duration 5 || fail "the lossy demo failed"
cmp sent copy
holds demo '.schemes[0].transmissions[0].nacked > 5'
"$HARQLINK" replay heard --key-file key --receive - 2>replay.log | cmp sent -
refuses 'another key' "$HARQLINK" replay heard --key-file other-key --receive stolen --json >/dev/null
refuses 'demands a key' "$HARQLINK" replay heard --receive stolen --json >keyless.json
holds keyless '.link.call_sign == "N0CALL/P"'
[[ ! -e stolen ]] || fail "a file came out without the key"

# A bare capture says by itself that it is one-way. A listener with a key takes nothing unsealed.
demo --send sent --record plain || fail "the plain demo failed"
mv plain.sigmf-data capture.cf32
"$HARQLINK" replay capture.cf32 --profile 1.25 --receive - 2>replay.log | cmp sent -
refuses 'has no key' "$HARQLINK" replay capture.cf32 --profile 1.25 --key-file key --receive stolen \
    --json >/dev/null

# Datagrams stream, from a radio without timestamps. The listener answers its last sender.
host=127.$((1 + ($$ >> 16))).$(($$ >> 8 & 255)).$(($$ & 255))
start base --one-way --udp "$host:47001" --device "driver=harqsim,air=two-nodes-$$,personality=hackrf"
start station --one-way --udp "$host:47002"
await_log station locked
exec 3<>"/dev/udp/$host/47001" 4<>"/dev/udp/$host/47002"
echo hello >&4
dd if=sent bs=65536 status=none >&3
timeout 60 dd bs=65536 count=1 status=none <&4 | cmp sent - || fail "the datagram was lost"
kill -TERM "${pids[@]}"
finish base 0
finish station 0
holds base '.packets.sent == 1 and .packets.resent_blocks == 0'

# Ends that differ say so.
start base --one-way --duration 1.2
start station --duration 1.2
finish station 1
finish base 0
await_log station 'never locked: .*give this end --one-way'
holds station '.link.bursts_sent == 0'
start base --duration 0.1
start station --one-way --duration 0.1
finish station 1
finish base 1
await_log station 'expects answers'
start base --one-way --antennas 2x2 --send sent --duration 0.2
start station --one-way --receive unheard --duration 0.2
finish station 1
wait "${pids[base]}" || true
await_log station 'harqlink: .*sends 2 streams, and this end has 1 antenna'

refuses 'weakest listener' demo --mcs auto
refuses 'stc-adaptive needs an uplink' demo --antennas 2x2 --scheme stc-adaptive
refuses 'any number may listen' demo --stations 2
refuses 'letters, digits' demo --call-sign 'N0 CALL'
refuses 'no regular file' demo --send <(echo)
refuses 'before one whole pass' demo --send sent --duration 0.02
