#!/bin/bash
# A sweep spread by GNU parallel merges into the very file that one process writes.
set -euo pipefail
if ! parallel --version 2>/dev/null | grep -q GNU; then
    echo "skipped: it needs the package parallel"
    exit 77
fi
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'echo "failed at line $LINENO" >&2' ERR
cd "$work"
export PARALLEL_HOME=$work

cat >study.ini <<'END'
profile = 1.25
antennas = 2x2
channel = ped-b
scheme = chase,stc
max-tx = 2
snr = -2:10:3
blocks = 400
focus = yes
csi = ideal
vary = speed=0,30
END
parallel --quote --jobs 2 "$HARQLINK" sweep --config study.ini --workers 1 --shard {}/3 \
    --results shard-{}.json ::: 1 2 3 >/dev/null
"$HARQLINK" merge shard-3.json shard-1.json shard-2.json --results merged.json >/dev/null
"$HARQLINK" sweep --config study.ini --json | cmp - merged.json

refused() {
    local status=0
    "$HARQLINK" merge "${@:2}" 2>err || status=$?
    [[ $status == 2 ]] && grep -qF "$1" err
}
refused 'shard 2/3 is missing' shard-1.json shard-3.json
refused 'once more' shard-1.json shard-2.json shard-3.json shard-2.json
refused 'does not go with' shard-1.json merged.json
jq '.finished_steps = 1' shard-2.json >unfinished.json
refused 'unfinished' shard-1.json unfinished.json shard-3.json
"$HARQLINK" sweep --config study.ini --shard 2/3 --seed 2 --json >other.json
refused 'another sweep' shard-1.json other.json shard-3.json
