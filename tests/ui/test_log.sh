#!/usr/bin/env bash
# The log, and the pages that `report` makes of whole, damaged and hostile input.
# shellcheck source=tests/ui/common.sh
source "$(dirname "$0")/common.sh"

quick=(--profile 1.25 --antennas 1x1 --clock lockstep)
log_says() { jq -se "$1" run.jsonl >/dev/null || fail "the log does not say $1"; }

expect 0 demo "${quick[@]}" --duration 1.3 --seed 7 --log run.jsonl --log-blocks --json
log_says '.[0] | .log_format == 1 and .seed == 7 and .config.profile == "1.25" and .version'
log_says 'map(select(.type == "status")) | length == 1 and .[0].recent.goodput_mbps > 0'
log_says 'any(.type == "event" and (.text | startswith("locked")))'
log_says '.[-1].type == "summary" and .[-1].schemes[0].transmissions[0].acked ==
    (map(select(.direction == "down" and .n == 1 and .outcome == "ack")) | length)'
mv out summary.json
expect 0 report run.jsonl && holds run.html 'seed 7' && holds run.html '<figcaption>Goodput'
expect 0 report summary.json --html - && holds out 'SINR after combining' && holds out '<dt>max-tx'

head -c -200 run.jsonl >cut.jsonl
expect 0 report cut.jsonl && holds cut.html 'ends before' && holds cut.html 'SINR after combining'
head -n 1 run.jsonl >cut.jsonl
expect 0 report cut.jsonl && holds cut.html '<dt>max-tx'

expect 0 sweep --profile 1.25 --blocks 20 --snr -2:2:2 --max-tx 2 --vary speed=0,3 --json
mv out sweep.json
expect 0 report sweep.json && holds sweep.html '<h2>speed = 3' && holds sweep.html 'Block error rate'

# Every text becomes markup, then every number and list something that cannot be drawn.
for change in 'strings |= "<script>\"&"' 'numbers |= 1e308' 'numbers |= "x"' 'arrays |= 5'; do
    for input in summary sweep; do
        jq "map_values(walk(if type == \"object\" then map_values($change) else . end))" \
            $input.json >odd.json
        expect 0 report odd.json
        ! grep -qiE '<script|[ "ML]-?(nan|inf)' odd.html || fail "$change got through in $input"
        [[ $change != strings* ]] || holds odd.html '&#60;script&#62;&#34;&#38;'
    done
done

echo '{"log_format": 2}' >new.jsonl
expect 1 report new.jsonl && holds err 'use the version that wrote it'
echo 'a,b' >table.csv
expect 1 report table.csv && holds err 'table.csv:1: '
[[ ! -e table.html ]] || fail "bad input left a page"
expect 2 report run.html && holds err 'both read and written'

expect 1 demo "${quick[@]}" --duration 0.1 --log /dev/full --json && holds err 'cut short: No space'
jq -e '.cut_short == ["log"] and .air_time_s >= 0.1 and (.error | test("No space"))' out >/dev/null ||
    fail "the summary hides the cut log"
jq -e '.cut_short == []' summary.json >/dev/null || fail "a whole log counts as cut"
echo earlier >both
"$HARQLINK" demo "${quick[@]}" --duration 0.1 --log /dev/stderr >/dev/null 2>>both
holds both '^earlier' && holds both '^\{"type":"start"'
expect 1 demo "${quick[@]}" --log nowhere/log && holds err 'cannot write the log'
expect 2 demo "${quick[@]}" --send table.csv --log ./table.csv && holds table.csv 'a,b'
expect 2 demo "${quick[@]}" --mcs 8psk --log run.jsonl && log_says 'length > 1'
