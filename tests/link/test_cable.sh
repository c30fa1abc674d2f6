#!/usr/bin/env bash
# Loopbacks with an emulated channel and antennas, against theory and the sweep.
# shellcheck disable=SC2016 # the variables are jq's
# shellcheck source=tests/ui/common.sh
source "$(dirname "$0")/../ui/common.sh"

holds() { jq -e "$@" >/dev/null || fail "not so: $*"; }
loopback() {
    "$HARQLINK" loopback --clock lockstep --profile 1.25 "$@" >out 2>err || fail "$(cat err)"
}
refuses() {
    local status=0
    "$HARQLINK" loopback --device driver=harqsim "${@:2}" >out 2>err || status=$?
    ((status == 2)) || fail "${*:2}: status $status"
    grep -q -- "$1" err || fail "${*:2}: $(cat err)"
}
# agrees DB: every scheme's SINR after every transmission is that near to the sweep's.
agrees() {
    holds --slurpfile sweep sweep.json --argjson db "$1" '
        [[.schemes, $sweep[0].points] | map([.[].transmissions[].sinr_db]) | transpose[] |
         .[0] - .[1] | fabs] | length == 8 and max < $db' out
}

mini=driver=harqsim,personality=lime-mini
cat >matrix <<'END'
0.9+0.2j -0.5+0.6j 0.3-0.8j 0.7
-0.4-0.7j 1.1 0.6+0.5j -0.2+0.9j
0.5-0.3j 0.2+0.8j -1.0+0.1j 0.6+0.6j
0.1+1.0j 0.7-0.4j 0.4+0.3j -0.8-0.5j
END
study=(--antennas 4x4 --scheme "chase,sicc" --always-retransmit --channel matrix:matrix --snr 12)
"$HARQLINK" sweep --profile 1.25 "${study[@]}" --blocks 64 --json >sweep.json

loopback --device $mini --emulate-antennas "${study[@]}" --duration 0.7 --json
agrees 0.5
holds '.settings.emulated_antennas and .corrupt_blocks == 0' out

# Two crystals 40 ppm apart, a long path and lost samples.
loopback --tx-device "$mini,ppm=-20" --emulate-antennas "${study[@]}" --duration 0.7 --json \
    --rx-device driver=harqsim,personality=b210,ppm=20,delay=777.7,cut=210
agrees 0.5
holds '(.link.carrier_offset_hz + 1e5 | fabs) < 100 and .realtime.overflows > 1' out

# Four real chains.
loopback --device driver=harqsim "${study[@]}" --duration 0.2 --json
agrees 0.5
holds '.settings.emulated_antennas == false' out

# 150 km/h at 2.5 GHz is 347 Hz in the node's time, and would be twice that in the radio's.
loopback --device $mini --emulate-antennas --antennas 1x2 --channel rayleigh --speed 150 --snr 30 \
    --duration 1 --json
holds '.link.doppler_hz / 347 | . > 0.7 and . < 1.4' out

loopback --device $mini --emulate-antennas --antennas 2x2 --duration 0.1
grep -q 'antennas are emulated' out || fail "the table does not say so"

# A seed gives the same samples every time.
for take in 1 2 3; do
    loopback --device driver=harqsim --send matrix --seed $((take / 3 + 1)) --record take$take
done
cmp -s take{1,2}.sigmf-data || fail "one seed gives two runs"
cmp -s take{1,3}.sigmf-data && fail "two seeds give one run"

# With nothing coming back, the node's timers still run.
"$HARQLINK" loopback --clock lockstep --profile 1.25 --device driver=harqsim,dead_tx=0 \
    --emulate-antennas --antennas 2x2 --send matrix --timeout 0.2 >out 2>err && fail "a dead cable"
grep -q 'no other end answered' err || fail "$(cat err)"

# QPSK at rate 1/2 fails at -1 dB and passes at 5, and a second copy adds 3 dB.
loopback --device $mini --snr -1:5:3 --blocks 30 --csv curve.csv --json
holds '.points | map(.snr_db) == [-1, 2, 5] and all(.blocks >= 30) and
    (map(.transmissions[0].bler) | .[0] > 0.9 and .[2] == 0) and
    (.[0].transmissions | .[1].bler < 0.3 and (.[1].sinr_db - .[0].sinr_db - 3 | fabs) < 0.4) and
    all(.transmissions[0].sinr_db - .snr_db | . > -0.8 and . < 0.2)' out
grep -q '^chase,mmse,5,' curve.csv || fail "the CSV lacks a point"

loopback --device "$mini,snr=15" --emulate-antennas --antennas 2x2 --tx-gain 20:26:6 --blocks 20 --json
holds '.points | (.[1].snr_db - .[0].snr_db - 6 | fabs) < 0.7 and
    all(.varied.antennas == "emulated")' out

refuses 'steps one thing' --snr 0:4:2 --tx-gain 0:4:2
refuses 'drop --send' --snr 0:4:2 --send matrix
refuses 'is for a curve' --snr 4 --csv curve.csv
refuses 'use errors, throughput or sinr' --snr 0:4:2 --plot-of distribution
refuses 'rising range' --snr 4:0:1
