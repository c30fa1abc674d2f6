#!/usr/bin/env bash
# Runs each scheme live and in a sweep under the same conditions, and prints the gap between them:
# how much less SNR the sweep needs to spend as many transmissions on a delivered block.
#
#     tests/bench/live_and_sweep.sh [SCHEME...]
#
# AIR_SECONDS and BLOCKS set the length of the live run and of each point of the sweep. SPEED_KMH=3
# lets the channel hold between transmissions; the live run then needs 15 s to meet enough fades.
set -euo pipefail
harqlink=${HARQLINK:-$(dirname "$0")/../../build/harqlink}
snr_db=8

# The sweep's curve is taken as straight between its points.
# shellcheck disable=SC2016
gap='def cost(delivered): ([.transmissions[].sent] | add) / delivered;
    def rounded: . * 100 | round / 100;
    ($live.schemes[0] | cost(.delivered)) as $cost
    | [.points[] | {snr_db, cost: cost(.blocks * (1 - .transmissions[-1].bler))}] as $curve
    | [range(1; $curve | length) | $curve[. - 1] as $low | $curve[.] as $high
        | select($low.cost >= $cost and $cost > $high.cost)
        | $low.snr_db + ($high.snr_db - $low.snr_db) * ($low.cost - $cost) / ($low.cost - $high.cost)]
    | "\($cost | rounded) transmissions a block live, "
        + if length > 0 then "gap \($snr - .[0] | rounded) dB" else "gap beyond the sweep" end'

antennas_for() {
    case $1 in
    sicc | stc-adaptive) echo 4x4 ;;
    sttd | precode-*) echo 4x2 ;;
    *) echo 2x2 ;;
    esac
}

(($#)) || set -- arq chase hop stc sicc stc-adaptive sttd precode-{fixed,reselect,progressive} \
    bit-priority parity-priority core ir freq-hop ici ici-retx ici-auto
for scheme; do
    # Localized blocks fade apart from each other, which makes the curve smooth.
    link=(--scheme "$scheme" --antennas "$(antennas_for "$scheme")" --profile 5 --mcs 16qam-1/2
        --block-bits 960 --allocation localized --channel ped-b --speed "${SPEED_KMH:-30}" --json)
    live=$("$harqlink" demo "${link[@]}" --clock lockstep --snr $snr_db --duration "${AIR_SECONDS:-5}" 2>/dev/null)
    echo -n "$scheme, $(antennas_for "$scheme"): "
    "$harqlink" sweep "${link[@]}" --snr $((snr_db - 2)):$((snr_db + 1)):1 --blocks "${BLOCKS:-5000}" \
        --gap-ms "$(jq '.link.round_trip_ms | round' <<<"$live")" 2>/dev/null |
        jq -r --argjson live "$live" --argjson snr $snr_db "$gap"
done
