#!/usr/bin/env bash
# Shows that a change of structure changes no behaviour. It makes seeded lockstep runs, replays and
# sweeps with two builds, over all schemes, and compares their JSON.
#
#     tests/bench/same_results.sh OLD_PROGRAM NEW_PROGRAM [PATTERN]
#
# Runs with a key, a retuning or two radios do not repeat exactly, and are left out.
# PATTERN keeps only the runs whose command line matches. NEW_OPTIONS, such as "--workers 5", go to
# the new program alone. After a change of rounding, set TOLERANCE: a number may then differ by that
# share of its size, or by that much if it is below 1.
set -uo pipefail
old=$(realpath "$1") new=$(realpath "$2") pattern=${3-}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch" || exit 1
export SOAPY_SDR_ROOT=$scratch/no-soapy-root
seq 20000 >file
runs=0 failures=0

agree() {
    cmp -s old.json new.json && return
    jq -ne --slurpfile old old.json --slurpfile new new.json --argjson share "${TOLERANCE-0}" '
        [$old[0] | paths] == [$new[0] | paths] and all($old[0] | paths(type | . != "object" and . != "array");
            . as $path | [$old[0], $new[0] | getpath($path)] as [$a, $b] | $a == $b or
            ([$a, $b | type] == ["number", "number"] and ($a - $b | fabs) <= $share * ([1, ($a | fabs)] | max)))' >/dev/null
}

same() {
    [[ $* =~ $pattern ]] || return 0
    local figures='del(.config, .version, .elapsed_s)'
    "$old" "$@" --json 2>/dev/null | jq -S "$figures" >old.json
    # shellcheck disable=SC2086
    "$new" "$@" ${NEW_OPTIONS-} --json 2>/dev/null | jq -S "$figures" >new.json
    ((++runs))
    [[ -s old.json ]] && agree && return
    ((++failures))
    echo "differs: $*"
    diff old.json new.json | head -n 8
}

demo() {
    same demo --clock lockstep --profile 2.5 --duration 0.5 "$@"
}

sweep() {
    same sweep --blocks 100 --snr 2:10:4 --channel veh-a --mcs 16qam-1/2 "$@"
}

declare -A needs=([custom]="--patterns=1 2,-2* 1*" [stc-adaptive]=--antennas=4x4
    [precode-fixed]=--antennas=4x2 [precode-reselect]=--antennas=4x2 [precode-progressive]=--antennas=4x2
    [sttd]=--antennas=4x2)
for scheme in $("$old" schemes --json | jq -r '.schemes[].scheme'); do
    demo --scheme "$scheme" --snr 8 --antennas 2x2 "${needs[$scheme]---seed=1}"
    sweep --scheme "$scheme" --antennas 2x2 "${needs[$scheme]---seed=1}"
done
for receiver in mf zf mmse-slc llr ml; do
    demo --receiver $receiver --scheme chase,stc --snr 10
    sweep --receiver $receiver --antennas 2x2 --scheme chase,stc
done
demo --profile 10 --antennas 4x4 --mcs 64qam-1/2 --snr 18 --duration 0.2
demo --mcs auto --scheme auto --snr 14 --duration 1
demo --bundle 2 --always-retransmit --speed 120
demo --antennas 1x1 --scheme chase --ici-cancel --speed 350 --ppm 40 --delay-us 30
demo --feedback-loss 0.1 --feedback-error 0.05
demo --stations 4 --profile 5 --snr 15 --mcs auto
demo --send file --receive copy --snr 15 --duration 5
demo --device driver=harqsim,dead_tx=0 --channel awgn --snr 25 --duration 1.5
demo --device driver=harqsim,outage=0.2:0.3 --duration 1
demo --device driver=harqsim,personality=lime --duration 1
for radio in hackrf pluto; do
    demo --device driver=harqsim,personality=$radio --profile 1.25 --antennas 1x1 --scheme chase \
        --snr 20 --duration 4
done
same loopback --device driver=harqsim --clock lockstep --profile 5 --antennas 2x2 --scheme stc \
    --channel ped-b --snr 6 --duration 0.5 --emulate-antennas
"$old" demo --clock lockstep --snr 10 --duration 0.3 --record air --json >/dev/null 2>&1
same replay air.sigmf-meta
sweep --csi ideal --metric ber --antennas 2x2 --scheme stc,ir --receiver mmse,llr --always-retransmit
sweep --domain time --speed 350 --scheme ici,chase --ici-cancel --blocks 30
sweep --bundle 2 --antennas 2x2 --scheme stc --feedback-loss 0.1 --feedback-error 0.05
echo "$((runs - failures)) of $runs runs gave the same results"
((failures == 0))
