#!/usr/bin/env bash
# The link's own figures, from demos: tests/bench/link_figures.sh [PART...]
# Parts: sensitivity, mcs, bundle, loops, pic. Without any, all of them.
set -euo pipefail
harqlink=${HARQLINK:-$(dirname "$0")/../../build/harqlink}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# figure JQ_FILTER OPTION...
figure() {
    "$harqlink" demo --clock lockstep --json "${@:2}" 2>"$scratch/log" | jq -r "$1"
}

goodput() {
    figure .goodput_mbps "$@"
}

# compare LABEL OPTION RIVALS COMMON_OPTION...: `auto` against the best of the rivals.
compare() {
    local rival
    for rival in auto $3; do
        echo "$rival $(goodput "$2" "$rival" "${@:4}")"
    done | awk -v label="$1" '
        NR == 1 { auto = $2; next }
        $2 > best { best = $2; name = $1 }
        END { printf "%s: auto %.2f, %s %.2f Mbit/s, %.0f%%\n", label, auto, name, best, 100 * auto / best }'
}

sensitivity() {
    local link=(--antennas 1x1 --channel awgn --scheme chase --mcs qpsk-1/2 --block-bits 960) snr
    for snr in 1.0 1.2 1.4 2.3 3.5; do
        figure ".schemes[0].transmissions[0] | \"$snr dB: \(.acked) of \(.sent) first transmissions ACKed\"" \
            "${link[@]}" --snr $snr --duration 1
    done
    head -c 100000 "$harqlink" >"$scratch/sent"
    for snr in -2 -3.5 -4.5; do
        figure "\"$snr dB: \(.goodput_mbps) Mbit/s\"" "${link[@]}" --snr $snr \
            --send "$scratch/sent" --receive "$scratch/received"
        cmp "$scratch/sent" "$scratch/received"
        rm "$scratch/received"
    done
}

# The rivals at each SNR are those that can be the best there.
mcs() {
    local snr_and_rivals
    for snr_and_rivals in "0 qpsk-1/2 qpsk-3/5 qpsk-2/3" "5 qpsk-1/2 qpsk-2/3 16qam-1/2" \
        "10 qpsk-3/4 16qam-1/2 16qam-2/3" "15 16qam-3/5 16qam-3/4 64qam-1/2" \
        "20 64qam-1/2 64qam-3/5 64qam-2/3" "25 64qam-2/3 64qam-3/4 64qam-5/6" "30 64qam-5/6 256qam-3/4 256qam-5/6"; do
        compare "${snr_and_rivals%% *} dB" --mcs "${snr_and_rivals#* }" --snr "${snr_and_rivals%% *}" \
            --profile 5 --duration 2
    done
}

bundle() {
    local scheme_and_snr
    for scheme_and_snr in stc:{4,5,6} chase:{8,9,10}; do
        figure ".schemes[0].transmissions[1] | \"$scheme_and_snr dB: \(.nacked) of \(.sent) bundles failed\"" \
            --scheme "${scheme_and_snr%:*}" --snr "${scheme_and_snr#*:}" --bundle 2 --speed 30 --duration 1.5
    done
}

# both_ways SCHEME OPTION...
both_ways() {
    figure "\"$1: \(.goodput_mbps) down, \(.goodput_mbps + .uplink_goodput_mbps) Mbit/s in all\"" \
        --profile 5 --duration 2 --scheme "$@"
}

loops() {
    local beam=(--antennas 4x2 --mcs auto --channel ped-a --speed 1 --correlation medium --snr 8)
    local four=(--antennas 4x4 --mcs qpsk-1/2 --block-bits 480 --allocation localized --channel ped-b
        --speed 3 --snr -2)
    both_ways stc "${beam[@]}"
    both_ways precode-progressive "${beam[@]}"
    both_ways stc "${four[@]}"
    both_ways stc-adaptive "${four[@]}"
    echo -n "with tiles, "
    both_ways stc-adaptive "${four[@]}" --ack-tiles
}

stolen_ticks() {
    awk '/^cpu / { print $9 }' /proc/stat
}

# This part alone keeps the wall clock. Discard a run from which a virtual machine's host took time.
pic() {
    local snr receiver before
    for snr in 9 11 13; do
        for receiver in mmse mmse-pic; do
            before=$(stolen_ticks)
            figure "\"$snr dB, $receiver: \(.goodput_mbps + .uplink_goodput_mbps) Mbit/s in all, load \(.realtime.load),\" +
                \" \(.realtime.missed_deadlines) of \(.realtime.deadlines) deadlines missed\"" \
                --clock wall --scheme chase --speed 30 --duration 4 --snr $snr --receiver $receiver
            echo "    $(($(stolen_ticks) - before))0 ms stolen"
        done
    done
}

(($#)) || set -- sensitivity mcs bundle loops pic
for part; do
    echo "== $part"
    "$part"
done
