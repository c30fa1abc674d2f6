#!/usr/bin/env bash
# The link returns by itself, and a transfer then completes whole or fails loudly.
set -euo pipefail
# shellcheck source=tests/link/two_nodes.sh
source "$(dirname "$0")/two_nodes.sh"

head -c 60000 "$HARQLINK" >sent

# Ten seconds without a signal, in the middle of a file.
"$HARQLINK" demo --clock lockstep --profile 1.25 --antennas 1x1 --channel awgn --snr 12 --json \
    --device driver=harqsim,outage=0.2:10 --send sent --receive copy >demo.json 2>demo.log
cmp sent copy
jq -e '.realtime.resyncs > 0 and .air_time_s > 10.2' demo.json >/dev/null || fail "there was no outage"

kill_and_reap() {
    kill -9 "${pids[$1]}"
    wait "${pids[$1]}" 2>/dev/null || true
}

for victim in base station; do
    survivor=$([[ $victim == base ]] && echo station || echo base)
    start base
    start station
    await_log $victim locked
    kill_and_reap $victim
    await_log $survivor 'lock lost'
    start $victim --duration 1
    finish $victim 0
    jq -e '.schemes[0].delivered > 20 and .corrupt_blocks == 0' $victim.json >/dev/null ||
        fail "no blocks crossed after the $victim's restart"
    kill "${pids[$survivor]}"
    finish $survivor 0
done

# A sender that is restarted with another file never leaves a mixture of the two.
mkfifo stalled
exec 7<>stalled
head -c 20000 /dev/urandom >&7
start base --send stalled --timeout 2 7>&-
start station --receive mixed --timeout 2 7>&-
await_log station locked
sleep 0.5
kill_and_reap base
start base --send sent --timeout 2
finish station 1
[[ ! -e mixed ]] || fail "an unfinished file took its name"
grep -q bytes station.log || fail "the station does not say how far it came"
