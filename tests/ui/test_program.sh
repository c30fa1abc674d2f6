#!/usr/bin/env bash
# The program from outside: exit status, what goes on which stream, and signals.
# shellcheck source=tests/ui/common.sh
source "$(dirname "$0")/common.sh"

quick=(--profile 1.25 --clock lockstep)

json_says() {
    jq -se "length == 1 and (.[0] | $1)" out >/dev/null || fail "not $1:"$'\n'"$(cat out)"
}

expect 0 --version && holds out '^harqlink [0-9]+\.[0-9]+\.[0-9]+$'
expect 0 --help && holds out '^  loopback '
expect 0 link --help && holds out '^  --role ROLE '
expect 2 && holds err 'harqlink demo'
expect 2 dmeo && holds err 'did you mean demo\?'
expect 2 demo --mcs 8psk && holds err 'no MCS'
expect 2 demo $'--\e[2J' && holds err "'--\?\[2j'"
expect 2 demo --json --send - --receive - && holds err 'cannot share standard output'
[[ ! -s out ]] || fail "a refusal wrote on standard output"
"$HARQLINK" --help >/dev/full 2>err && fail "a full disk passed for success"

expect 0 demo "${quick[@]}" --duration 0.2
holds out '^Downlink: [0-9.]+ Mbit/s' && holds out '^   2 +[1-9]'

expect 0 demo "${quick[@]}" --duration 0.2 --seed 7 --print-config && mv out run.ini
expect 0 demo "${quick[@]}" --duration 0.2 --seed 7 --json
json_says '.error == null and .seed == 7 and .goodput_mbps > 0 and .uplink[0].delivered > 0'
first=$(jq -c .schemes out)
expect 0 demo --config run.ini --json
json_says ".schemes == $first"

expect 0 demo --profile 2.5 --clock lockstep --duration 0.3 --stations 2 --scheme auto --json
json_says '(.stations | map(select(.joined and .goodput_mbps > 0 and .reason).number)) == [1, 2]'
json_says '(.stations | map(.goodput_mbps) | add) - .goodput_mbps | fabs < 1e-6'

# clock_on_one_core OPTION...: prints the clock that a demo takes there.
clock_on_one_core() {
    local core
    core=$(taskset -cp $$ | grep -oE '[0-9]+$')
    taskset -c "$core" "$HARQLINK" demo --json "$@" >out 2>err && jq -r .settings.clock out
}
[[ $(clock_on_one_core --stations 4 --duration 0.3) == lockstep ]] || fail "four stations fit a core"
holds err 'runs in lockstep' && json_says '.stations | map(.goodput_mbps > 0) == [true, true, true, true]'
for asked in '--clock wall' '--device driver=harqsim,clock=wall' '--profile 2.5 --antennas 1x1'; do
    # shellcheck disable=SC2086
    [[ $(clock_on_one_core --stations 2 --duration 0.05 $asked) == wall ]] || fail "lockstep with $asked"
done

head -c 20000 "$HARQLINK" >file
expect 0 demo "${quick[@]}" --send - --receive - <file
cmp file out && holds err '^Receive +done, 20000 bytes'

expect 1 demo "${quick[@]}" --snr -30 --timeout 0.2 --send file --json
json_says '(.error | length) > 0 and .sending.state == "failed"'

for name in demo loopback; do
    expect 0 "$name" --config "$root/configs/$name.ini" "${quick[@]}" --duration 0.1 --json
    json_says '(.schemes | length) == 2 and .goodput_mbps > 0'
done
air=(--device "driver=harqsim,air=program-test-$$" "${quick[@]}")
"$HARQLINK" link --config "$root/configs/base.ini" "${air[@]}" --send file >/dev/null 2>&1 &
on_exit() { kill "$!" 2>/dev/null || true; }
expect 0 link --config "$root/configs/station.ini" "${air[@]}" --receive copy
wait $! && cmp file copy || fail "the example link did not carry the file"

for signal in INT TERM; do
    rm out err
    "$HARQLINK" demo "${quick[@]}" --json >out 2>err &
    eventually grep -qs ' s  locked' err
    kill -$signal $!
    wait $! || fail "status $? after SIG$signal"
    json_says '.realtime.frames > 0'
done
