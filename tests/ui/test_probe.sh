#!/usr/bin/env bash
# What probe says of radios whose limits and faults are known, and the config that it writes.
# shellcheck source=tests/ui/common.sh
source "$(dirname "$0")/common.sh"
export SOAPY_SDR_ROOT=$scratch/no-soapy-root

# probe STATUS RADIO_ARGUMENTS OPTION...: leaves out and log.
probe() {
    local status=0
    "$HARQLINK" probe --device "driver=harqsim,clock=lockstep,$2" --duration 0.03 "${@:3}" \
        >out 2>log || status=$?
    ((status == $1)) || fail "status $status, not $1: $(cat out log)"
}

holds() {
    jq -e "$1" out >/dev/null || fail "not $1: $(<out)"
}

says() {
    grep -qF -- "$2" "$1" || fail "no '$2' in: $(<"$1")"
}

"$HARQLINK" probe >out
says out "No radio was found"
says out "install soapysdr0.8-module-lms7"
"$HARQLINK" probe --json >out
holds '.devices == [] and (.drivers | length > 0 and all(.installed | not))'
! "$HARQLINK" probe --device driver=lime 2>log || fail "it found a radio that is not there"
says log soapysdr0.8-module-lms7

probe 0 personality=b210 --json
holds '.access == "frames" and .antennas == 2 and .tx.gain_db == [0, 89.75]'
holds '[.trials[] | select(.outcome == "clean" and .antennas == 2).profile_mhz] == [1.25, 2.5, 5, 10, 20]'
holds '.schemes | map({(.scheme): .min_antennas}) | add | .chase == 1 and .stc == 2'
probe 0 personality=hackrf --profile 2.5 --json
holds '.access == "turns" and (.trials | length == 1) and .trials[0].device_rate_hz == 8.4e6'
holds '.schemes | map(.scheme) | index("chase") and (index("stc") | not)'
probe 0 personality=lime-mini --profile 1.25
says out "shares each frame"
says out "clean at 1.4 MS/s"

for sign in overflow jump; do
    probe 1 personality=lime,cut=5,cut_sign=$sign --profile 1.25 --json --write-config bad.ini
    holds '[.trials[] | select(.drops > 0).antennas] == [2, 1]'
    says log "dropped samples in every test"
    [[ ! -e bad.ini ]] || fail "it wrote a config that cannot work"
done
probe 2 personality=lime --frequency 9G
says log "give a --frequency up to"

# A Pluto loses samples with no sign above 4 MS/s. A busy machine can only add to the loss.
"$HARQLINK" probe --device driver=harqsim,personality=pluto --profile 20 --duration 0.1 --json \
    >out 2>log || true
holds '.trials[0].outcome == "drops"'

probe 0 personality=lime --profile 1.25 --write-config plain.ini
! grep -q '^frequency' plain.ini || fail "it chose a frequency"
cp plain.ini kept.ini
probe 2 personality=hackrf --write-config plain.ini
says log "exists"
cmp plain.ini kept.ini || fail "it replaced a file"
ln -s target.ini dangling.ini
probe 2 personality=hackrf --write-config dangling.ini
probe 0 personality=lime --profile 1.25 --frequency 915M --write-config tuned.ini
"$HARQLINK" loopback --config tuned.ini --print-config >out
grep -Eq '^frequency = (915|9\.15e\+08)' out || fail "the frequency is lost: $(<tuned.ini)"
"$HARQLINK" loopback --config tuned.ini --duration 0.2 --json >out 2>log
holds '.schemes[0].delivered > 0'
