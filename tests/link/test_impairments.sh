#!/usr/bin/env bash
# The program corrects flaws of the front end, and names them, in links, loopbacks and replay.
set -euo pipefail
# shellcheck source=tests/link/two_nodes.sh
source "$(dirname "$0")/two_nodes.sh"

cable=(--clock lockstep --profile 1.25 --antennas 1x1 --channel awgn --snr 45 --json)
head -c 30000 "$HARQLINK" >sent

# corrected NAME: NAME.json and NAME.log tell of the exchange, and the file `copy` is whole.
corrected() {
    jq -e .link.iq_swapped "$1.json" >/dev/null || fail "$1: the summary does not show the exchange"
    grep -q 'I and Q are exchanged' "$1.log" || fail "$1: there is no notice"
    cmp sent copy
    rm copy
}

echo "exchanged I and Q"
"$HARQLINK" demo "${cable[@]}" --device driver=harqsim,swap_iq=rx --send sent --receive copy \
    --record swapped >demo.json 2>demo.log
corrected demo
"$HARQLINK" replay swapped --receive copy --json >replay.json 2>replay.log
corrected replay
"$HARQLINK" loopback "${cable[@]}" --device driver=harqsim,swap_iq=tx --send sent --receive copy \
    >loopback.json 2>loopback.log
corrected loopback
start base --send sent
start station --receive copy --device "driver=harqsim,air=two-nodes-$$,swap_iq=both"
finish base 0
finish station 0
corrected station

# limits ARGUMENTS KEY NOTICE
limits() {
    "$HARQLINK" demo "${cable[@]}" --duration 1.5 --device "driver=harqsim,$1" >run.json 2>run.log
    [[ $(jq -r .link.limited_by run.json) == "$2" ]] || fail "$1: the limit is not $2"
    [[ $(grep -c "limits the SINR" run.log) == 1 ]] || fail "$1: there is not just one notice"
    grep -q "$3" run.log || fail "$1: the notice does not name $3"
}

echo "one notice names what limits the SINR"
limits linewidth=10 phase_noise 'phase noise'
limits level=-26,pulse_duty=0.02,pulse_timing=random interference 'quieter --frequency'

echo "fast fading passes for neither"
"$HARQLINK" demo "${cable[@]}" --channel ped-a --speed 250 --snr 35 --duration 1.5 >run.json 2>run.log
jq -e '.link.limited_by == "noise" and .schemes[0].transmissions[0].sinr_db > 16.5' run.json \
    >/dev/null || fail "fast fading was taken for a flaw"

echo "pairs at 350 km/h are not taken for pulses, and two antennas' leak is cancelled"
# sinr_over DB OPTION...
sinr_over() {
    "$HARQLINK" demo "${cable[@]}" --profile 2.5 --antennas 2x2 --channel veh-a --speed 350 \
        --mcs 16qam-1/2 --duration 0.15 "${@:2}" 2>run.log |
        jq -e ".schemes[0].transmissions[0].sinr_db > $1" >/dev/null || fail "not with ${*:2}"
}
sinr_over 17.5 --scheme ici
sinr_over 17 --scheme chase --ici-cancel

# A blanker that does not expect pairs takes over 1% of these samples, and the SINR falls to 31 dB.
"$HARQLINK" demo --clock lockstep --json --profile 1.25 --antennas 1x1 --scheme ici --channel veh-a \
    --speed 30 --snr 40 --duration 1 2>run.log |
    jq -e '.link.interference_share < 0.001 and .schemes[0].transmissions[0].sinr_db > 34' >/dev/null ||
    fail "pairs in fading were taken for pulses"

echo "an automatic scheme has the other end cancel ICI, and so does a replay"
fast=(--profile 2.5 --antennas 2x2 --channel veh-a --speed 350 --mcs 64qam-3/4 --duration 0.4)
"$HARQLINK" demo "${cable[@]}" "${fast[@]}" --scheme core+ir >plain.json 2>run.log
"$HARQLINK" demo "${cable[@]}" "${fast[@]}" --scheme auto --record fast >run.json 2>run.log
"$HARQLINK" replay fast.sigmf-meta --json >replay.json 2>run.log
jq -es '.[1].goodput_mbps > 1.25 * .[0].goodput_mbps and .[2].goodput_mbps > 0.97 * .[1].goodput_mbps and
    (.[1].stations[0].reason | contains("cancels ICI"))' plain.json run.json replay.json >/dev/null ||
    fail "the ICI was left"

echo "a delay of any fraction of a sample keeps a cable clean"
for delay_us in 0.07 0.14 0.21 0.29 0.43 0.57; do
    "$HARQLINK" demo "${cable[@]}" --duration 0.1 --ppm 0 --delay-us $delay_us 2>run.log |
        jq -e '.schemes[0].transmissions[0].sinr_db > 41' >/dev/null || fail "not at $delay_us us"
done
