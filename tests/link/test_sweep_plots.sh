#!/bin/bash
# Every kind of plot is drawn, and a user's text stays text in it and in the CSV.
set -euo pipefail
if ! command -v gnuplot >/dev/null; then
    echo "skipped: it needs the package gnuplot-nox"
    exit 77
fi
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'echo "failed at line $LINENO" >&2' ERR
cd "$work"

# shellcheck disable=SC2016 # the name is to stay as it is
name='it'\''s_`id`<b>&"@x'
printf '1 0.5\n0.5 1\n' | tee "$name" >plain
"$HARQLINK" sweep --profile 1.25 --antennas 2x2 --csi ideal --scheme chase,stc --max-tx 2 \
    --snr -4:6:2 --blocks 20 --vary "channel=matrix:plain,matrix:$name" --results curves.json \
    --csv curves.csv >/dev/null
grep -qF "\"matrix:${name/\"/\"\"}\",chase,mmse," curves.csv
for kind in errors throughput sinr distribution gain; do
    "$HARQLINK" merge curves.json --plot "$kind.svg" --plot-of "$kind" >/dev/null 2>err
    [[ ! -s err ]]
    grep -q '</svg>' "$kind.svg"
    grep -q 'stc, mmse' "$kind.svg"
    grep -qF "it's_\`id\`&lt;b>&amp;\"@x" "$kind.svg"
done

jq '.settings.vary = "channel==1+1,-3"' curves.json >formula.json
"$HARQLINK" merge formula.json --csv - | cut -d, -f1 | uniq | diff - <(printf '%s\n' channel "\"'=1+1\"" -3)

# One SNR, at which nothing fails, leaves gnuplot no range of its own.
"$HARQLINK" sweep --snr 30 --blocks 2 --plot - 2>err >empty.svg
[[ ! -s err ]]
grep -q '</svg>' empty.svg
