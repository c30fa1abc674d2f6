#!/usr/bin/env bash
# A base and four unlike stations, each a process, move files both ways. Then one station is killed.
# shellcheck source=tests/ui/common.sh
source "$(dirname "$0")/../ui/common.sh"
declare -A pids=()
on_exit() { kill -9 "${pids[@]}" 2>/dev/null || true; }

# start NAME OPTION...
start() {
    "$HARQLINK" link --device "driver=harqsim,air=stations-$$-$round,node=$1,nodes=5" --clock lockstep \
        --profile 5 --mcs 16qam-1/2 --block-bits 480 --channel ped-b --json "${@:2}" >"$1.json" 2>"$1.log" &
    pids[$1]=$!
}

start_cell() {
    start base --role base --stations 4 --snr 14 --send down --receive "up$round" "$@"
    start s1 --role station --snr 9 --ppm 20 --delay-us 0 --send up-1 --receive "down$round-1"
    start s2 --role station --snr 14 --ppm -15 --delay-us 20 --send up-2 --receive "down$round-2"
    start s3 --role station --snr 20 --ppm 5 --delay-us 45 --send up-3 --receive "down$round-3"
    start s4 --role station --snr 28 --ppm -30 --delay-us 8 --send up-4 --receive "down$round-4"
}

finish() {
    local status=0
    wait "${pids[$1]}" || status=$?
    unset "pids[$1]"
    ((status == $2)) || fail "$1 left with status $status, not $2: $(tail -n 3 "$1.log")"
}

head -c 30000 "$HARQLINK" >down
for n in 1 2 3 4; do
    head -c $((8000 + n)) /dev/urandom >up-$n
done

round=a
start_cell
for name in s1 s2 s3 s4 base; do finish $name 0; done
for n in 1 2 3 4; do cmp down downa-$n; done
[[ $(cat upa.? | wc -c) == $(cat up-? | wc -c) &&
    $(md5sum upa.? | cut -c-32 | sort) == $(md5sum up-? | cut -c-32 | sort) ]] ||
    fail "the base did not get each station's file"

# This station's pipe never ends, so it is still sending when it is killed.
round=b
rm up-2 s2.log && mkfifo up-2
exec 7<>up-2
start_cell --timeout 1
eventually grep -qs locked s2.log
kill -9 "${pids[s2]}"
for name in s1 s3 s4; do finish $name 0; done
for n in 1 3 4; do cmp down downb-$n; done
