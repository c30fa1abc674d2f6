#!/bin/bash
# sweep, merge and schemes as a user runs them: outputs, interruption and bad input.
set -euo pipefail
papers=$(cd "$(dirname "$0")/../../configs/papers" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'echo "failed at line $LINENO" >&2' ERR
cd "$work"

small=(sweep --profile 1.25 --antennas 2x2 --channel rayleigh --csi ideal --scheme "chase,stc"
    --max-tx 2 --snr -2:10:3 --blocks 100)

# fails STATUS MESSAGE ARGUMENT...
fails() {
    local status=0
    "$HARQLINK" "${@:3}" >out 2>err || status=$?
    if [[ $status != "$1" ]] || ! grep -qF -- "$2" err; then
        echo "harqlink ${*:3}: status $status, and: $(<err)" >&2
        return 1
    fi
}

echo "the table, the JSON and the CSV agree"
"$HARQLINK" "${small[@]}" --results whole.json --csv whole.csv >table
"$HARQLINK" "${small[@]}" --json | cmp - whole.json
jq -e '.schema == 1 and (.points | length) == 10 and (.points[0] | .scheme == "chase" and
    .receiver == "mmse" and .snr_db == -2 and .blocks == 100 and (.transmissions[1] | .n == 2 and
    .bler > 0.5 and .sinr_db < 0 and (.stream_sinr_db | length) == 2))' whole.json >/dev/null
diff <(jq -r '.points[].transmissions[].bler' whole.json) <(tail -n +2 whole.csv | cut -d, -f7)
gain=$(jq '.crossings[] | select(.scheme == "stc" and .n == 2) | .gain_db' whole.json)
grep -q "^stc .* $(LC_ALL=C printf %.2f "$gain") " table
"$HARQLINK" merge whole.json | cmp - table
"$HARQLINK" sweep --snr 30 --blocks 1 --json |
    jq -e '(.points | length) == 1 and .points[0].transmissions[1].sinr_db == null' >/dev/null

echo "flaws can be varied, and results with them do not pass for those without"
"$HARQLINK" sweep --profile 1.25 --snr 30 --blocks 20 --max-tx 1 --csi ideal --json \
    --vary 'linewidth=0,100 pulse-duty=0,1' --pulse-level -20 |
    jq -e '[[.points[].transmissions[0].sinr_db], [30, 20.3, 19.8, 17.2]] | transpose |
        all(.[0] - .[1] | fabs < 1.2)' >/dev/null
jq -e '.settings | has("linewidth") or has("pulse-duty") | not' whole.json >/dev/null
"$HARQLINK" "${small[@]}" --linewidth 1 --blocks 2 --results flawed.json >/dev/null
fails 2 "it has linewidth = 1" "${small[@]}" --blocks 2 --results flawed.json
fails 2 "leave --domain out" "${small[@]}" --pulse-duty 1% --domain frequency

echo "one sweep compares pattern tables, and a table that nothing uses is mentioned"
tables='patterns="1 2, 1 2","1 2, 1 j2","1 2, -2* 1*"'
"$HARQLINK" "${small[@]}" --snr 10 --always-retransmit --scheme custom --vary "$tables" --json |
    jq -e '.points[1].varied.patterns == "1 2, 1 j2" and
        ([.points[].transmissions[1].sinr_db] | .[0] + 1 < .[1] and .[1] + 1 < .[2])' >/dev/null
fails 2 'add it to --scheme' "${small[@]}" --vary "$tables"
fails 2 'no closing quote' "${small[@]}" --vary 'patterns="1 2'
fails 0 '--patterns is ignored' "${small[@]}" --blocks 1 --patterns '1 2'

echo "results of two labellings are kept apart"
core=(sweep --profile 1.25 --scheme core --mcs 64qam-1/2 --snr 5 --blocks 32)
"$HARQLINK" "${core[@]}" --shard 1/2 --results rotated.json >/dev/null
"$HARQLINK" "${core[@]}" --shard 2/2 --json | jq 'del(.settings.labelling)' >released.json
fails 2 'labelling = rotated' merge rotated.json released.json
fails 2 'labelling = rotated' merge released.json rotated.json
fails 2 'labelling = rotated' "${core[@]}" --shard 2/2 --results released.json

echo "results of another version open and resume, and a mixture says so"
jq '.settings.version = "0.1.0"' whole.json >older.json
fails 0 'has 5 of the 5 steps' "${small[@]}" --results older.json
[[ $(grep -c 'may differ' err || true) == 0 ]]
jq '.finished_steps = 4 | del(.points[8:])' older.json >unfinished.json
fails 0 'from harqlink 0.1.0+' "${small[@]}" --results unfinished.json
cmp out table
"$HARQLINK" "${core[@]}" --shard 2/2 --json | jq '.settings.version = "0.1.0"' >older.json
fails 0 '+0.1.0, whose receivers may differ' merge rotated.json older.json

echo "a plot of answers names no blocks"
"$HARQLINK" sweep --answers two --snr -10:-8:2 --blocks 200 --plot answers.svg >/dev/null
grep -q 'Answer error rate' answers.svg
[[ $(grep -c chase answers.svg || true) == 0 ]]

echo "increments are stored and drawn, and so is a rate of one digit"
"$HARQLINK" merge whole.json --plot increment.svg --plot-of increment >/dev/null
grep -q 'stc, mmse, tx 2' increment.svg
[[ $(grep -c 'mmse, tx 1' increment.svg || true) == 0 ]]
jq '.points[0] |= (.blocks = 20000 | .transmissions[].counts.block_errors = 1)' whole.json >rare.json
"$HARQLINK" merge rare.json --plot rare.svg >/dev/null

echo "iid, answers and increments refuse what they cannot do"
fails 2 'add --csi ideal' sweep --channel iid --csi estimated
fails 2 'no samples' sweep --channel iid --csi ideal --ici-cancel
fails 2 'only sweep has it' demo --channel iid --duration 0.1
fails 2 'leave out --scheme' "${small[@]}" --answers two
fails 2 'drop --air-version' "${core[@]}" --scheme parity-priority --air-version 1

echo "an interrupted sweep keeps its points, and goes on from them"
cp whole.csv kept.csv
# The first variant takes a moment, and the second minutes.
"$HARQLINK" sweep --profile 20 --csi ideal --channel veh-a --speed 350 --snr 0 --blocks 20000 \
    --block-bits 48 --max-tx 1 --workers 1 --vary ici-cancel=no,yes --results stopped.json \
    --csv kept.csv >partial 2>err &
until grep -qs '"finished_steps": 1' stopped.json; do kill -0 $! && sleep 0.01 || exit; done
kill -INT $!
status=0
wait $! || status=$?
[[ $status == 1 ]]
grep -q 'interrupted after 1 of 2 steps' err
grep -q 'ici-cancel=no: chase' partial
jq -e '(.points | length) == 1 and .points[0].blocks == 20000' stopped.json >/dev/null
cmp kept.csv whole.csv
[[ $(wc -l <kept.partial.csv) == 2 ]]
cp whole.json kept.json
"$HARQLINK" merge stopped.json --results kept.json --csv kept.csv >/dev/null 2>err
grep -q 'only 1 of 2 steps are finished, so they go to kept.partial.json' err
cmp kept.csv whole.csv && cmp kept.json whole.json && cmp kept.partial.json stopped.json
jq '.finished_steps = 2 | .points |= .[:4]' whole.json >resumed.json
"$HARQLINK" "${small[@]}" --results resumed.json 2>err | cmp - table
grep -q '2 of the 5 steps already' err
cmp resumed.json whole.json

echo "stored points are not run again"
jq '.points[0].transmissions[0].counts.block_errors = 7' whole.json >marked.json
"$HARQLINK" "${small[@]}" --results marked.json --json 2>/dev/null |
    jq -e '.points[0].transmissions[0].bler == 0.07' >/dev/null

echo "other files are refused and left alone"
cp whole.json before.json
fails 2 'seed = 2' "${small[@]}" --seed 2 --results whole.json
fails 2 'both write to' "${small[@]}" --results whole.json --csv ./whole.json
fails 2 'both read and written' merge --csv whole.json whole.json
fails 2 'does not hold the results' "${small[@]}" --results table
cmp whole.json before.json
"$HARQLINK" merge whole.json | cmp - table
for damage in '.points[1].blocks = -1' '.points[0].variant = 9' '.points[0].streams = 5' \
    '.points[0].transmissions[0].sinr_histogram.from_db = 59' '.points[0].scheme = "\u001b"'; do
    jq "$damage" whole.json >damaged.json
    fails 2 'is damaged' merge damaged.json
done
jq '.counts_version = 2' whole.json >newer.json
fails 2 'results format 2' merge newer.json

echo "bad requests are refused before any work"
fails 2 'give --csv a file' sweep --blocks 1e9 --csv missing/curves.csv
fails 2 'give --results a file' sweep --blocks 1e9 --results missing/curves.json
fails 2 'with antennas=1x1: stc needs' sweep --blocks 1e9 --scheme stc --vary antennas=2x2,1x1
fails 2 "cannot change 'snr'" sweep --vary snr=1,2
fails 2 'gives no values' sweep --vary mcs
fails 2 '--vary speed' sweep --vary speed=0,fast
fails 2 'between 0 and 1' sweep --target 10
fails 2 'is no shard' sweep --shard 0/4
fails 2 'limit of 10000 points' sweep --snr 0:90:0.1 --vary seed=1,2,3,4 --receiver mf,zf,mmse
fails 2 'needs two schemes' sweep --plot gain.svg --plot-of gain
fails 1 'No space left' sweep --snr 0 --blocks 1 --csv /dev/full
mkdir empty
without_gnuplot=$(PATH=$work/empty "$HARQLINK" sweep --blocks 1e9 --plot curves.svg 2>&1 || true)
[[ $without_gnuplot == *gnuplot-nox* ]]
[[ -z $(find . -name '*.part') ]]

echo "a result that does not fit leaves the old one"
outputs=(--csv --results)
! command -v gnuplot >/dev/null || outputs+=(--plot)
echo old >old
for output in "${outputs[@]}"; do
    (ulimit -f 1 && fails 1 harqlink merge whole.json "$output" old)
    [[ $(<old) == old ]]
done
(ulimit -f 1 && fails 1 'the existing file is untouched' report whole.json --html old)
fails 2 'give --html a file' report whole.json --html missing/page.html
[[ $(<old) == old && -z $(find . -name '*.part') ]]

echo "schemes lists patterns, and refuses what cannot work"
"$HARQLINK" schemes >listing
grep -qF '1 2 3, -2* 1* 3*, 1 2 -3, -2* 1* -3*' listing
"$HARQLINK" schemes --scheme stc-adaptive --antennas 4x4 --json |
    jq -e '.schemes[0] | .min_tx_antennas == 3 and .layouts[0].patterns[1][1] == "-3* -4* 1* 2*" and
        .layouts[0].soft_buffer_bytes.mmse == 12288' >/dev/null
fails 2 'both choose' schemes --scheme stc+sicc
fails 2 'needs 3 or more' schemes --scheme sttd --antennas 2x2

echo "every config of the papers runs"
for config in "$papers"/*.ini; do
    "$HARQLINK" sweep --config "$config" --snr 5 --blocks 1 --json 2>err |
        jq -e '.finished_steps == .steps' >/dev/null
    [[ ! -s err ]]
done
