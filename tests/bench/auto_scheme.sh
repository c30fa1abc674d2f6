#!/usr/bin/env bash
# `--scheme auto` against the best fixed choice, with both directions summed, on a grid of links:
#
#     tests/bench/auto_scheme.sh [OPTION...]
#
# The options go to every run. ANTENNAS, SPEEDS_KMH, SNRS_DB and MCSS replace the grid's axes.
# The whole grid takes about a quarter of an hour on two cores.
set -euo pipefail
harqlink=${HARQLINK:-$(dirname "$0")/../../build/harqlink}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# rivals SPEED_KMH MCS: those that can be the best.
rivals() {
    local bits=core+ir
    [[ $2 != qpsk* ]] || bits=ir
    printf '%s\n' $bits stc sicc+$bits 'stc --bundle 2' stc-adaptive precode-progressive precode-fixed+$bits
    (($1 < 50)) || printf '%s\n' ici+$bits "$bits --ici-cancel"
}

# run_scheme 'SCHEME [OPTION...]' OPTION...: prints nothing for a scheme that the link refuses.
run_scheme() {
    # shellcheck disable=SC2086
    "$harqlink" demo --clock lockstep --json --workers 1 --profile 5 --duration 2 "${@:2}" --scheme $1 2>/dev/null |
        jq -r --arg scheme "$1" '"\(.goodput_mbps + .uplink_goodput_mbps) \($scheme)"'
    ((PIPESTATUS[0] != 1))
}
export -f run_scheme
export harqlink

# compare SPEED_KMH MCS OPTION...
compare() {
    local link=(--speed "$1" --mcs "$2" "${@:3}")
    { echo auto && rivals "$1" "$2"; } |
        xargs -P "$(nproc)" -I{} bash -c 'run_scheme "$@"' - {} "${link[@]}" >"$scratch/runs"
    awk -v label="${link[*]}" '
        $2 == "auto" { auto = $1; next }
        $1 > best { best = $1; $1 = ""; name = $0 }
        END { if (best > 0) printf "%.0f%% %s: auto %.2f,%s %.2f Mbit/s\n", 100 * auto / best, label, auto, name, best }' \
        "$scratch/runs"
}

for antennas in ${ANTENNAS:-1x1 2x2 4x2 4x4}; do
    for speed_kmh in ${SPEEDS_KMH:-1 30 120 350}; do
        # The pilots of more than two antennas cannot follow the highest speed.
        [[ $antennas == [12]x* ]] || ((speed_kmh <= 220)) || continue
        for correlation in low medium; do
            [[ $antennas != 1x1 || $correlation == low ]] || continue
            for snr_db in ${SNRS_DB:-5 12 25}; do
                for mcs in ${MCSS:-16qam-1/2 auto}; do
                    compare "$speed_kmh" "$mcs" --antennas "$antennas" --correlation $correlation --snr "$snr_db" "$@"
                done
            done
        done
    done
done | tee "$scratch/shares"
sort -n "$scratch/shares" | awk '{ share[NR] = $1 + 0; short += share[NR] < 95 }
    END { printf "%d links: least %d%%, median %d%%, most %d%%; %d under 95%%\n",
        NR, share[1], share[int((NR + 1) / 2)], share[NR], short }'
