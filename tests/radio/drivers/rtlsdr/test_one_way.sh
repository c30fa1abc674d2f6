#!/usr/bin/env bash
# A HackRF repeats a file, and an RTL-SDR in another process tunes in late and gets it whole.
set -euo pipefail
# shellcheck source=tests/radio/drivers/drivers.sh
source "$(dirname "$0")/../drivers.sh"
need hackrf rtlsdr
options=(--one-way --frequency 434M --mcs 16qam-1/2 --max-tx 2)

(
    plug_in hackrf base side=base,ppm=-10
    exec "$HARQLINK" link --role base --device driver=hackrf --profile 1.25 --json --send sent \
        --duration 100 "${options[@]}" >base.json 2>base.log
) &
base=$!
eventually grep -qs 'sending one way.* sent [1-9]' base.log
on rtlsdr station side=station,ppm=40,snr=20 link --role station --receive received \
    --duration 60 "${options[@]}" || fail "the listener failed"
cmp sent received || fail "the file differs"
kill -TERM $base
wait $base || fail "the base failed"

holds station '.link.bursts_sent == 0 and (.schemes[0].transmissions | length == 2 and
    all(.sinr_db > 10 and .acked > 0))' || fail "wrong figures: $(<station.json)"
holds base '.sending.state == "done" and .sending.resent_bytes > 0' ||
    fail "wrong figures: $(<base.json)"
grep -q '^start tx' base.calls || fail "the HackRF's calls were not logged"
! grep -q '^start rx' base.calls || fail "the HackRF stopped to listen"
