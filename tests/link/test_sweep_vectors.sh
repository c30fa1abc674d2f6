#!/bin/bash
# The SINR that a sweep measures from symbols, against the exact values of an independent model.
set -euo pipefail
cd "$(dirname "$0")/../modem/lab/sweep/sinr"

measure() {
    local matrix=$1 schemes
    schemes=$(awk -F, -v m="$matrix" '$1 == m && !seen[$3]++ { print $3 }' expected.csv | paste -sd,)
    "$HARQLINK" sweep --channel "matrix:$matrix" --csi ideal --always-retransmit --snr 8 \
        --scheme "$schemes" --receiver mf,zf,mmse,mmse-slc --blocks 100 --json |
        jq -r --arg m "$matrix" '.points[] | . as $p | .transmissions[] |
            [$m, $p.snr_db, $p.scheme, $p.receiver, .n, (.stream_sinr_db | join(" "))] | join(",")'
}

for matrix in h?.txt; do measure "$matrix"; done | awk -F, '
    { key = $1 "," $2 "," $3 "," $4 "," $5 }
    NR == FNR { measured[key] = $6; next }
    FNR > 1 {
        rows++
        streams = split($6, expected, " ")
        bad = split(measured[key], ours, " ") != streams
        for (i = 1; i <= streams; i++) {
            miss = ours[i] > expected[i] ? ours[i] - expected[i] : expected[i] - ours[i]
            worst = miss > worst ? miss : worst
            bad = bad || miss > 0.2
        }
        if (bad) { failures++; print key ": expected " $6 ", measured " measured[key] }
    }
    END {
        printf "%d rows, the worst off by %.3f dB\n", rows, worst
        exit failures || rows != 184
    }' - expected.csv
