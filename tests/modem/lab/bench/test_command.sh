#!/usr/bin/env bash
# The command's two forms of output, and its refusal of an unknown name.
# shellcheck source=tests/ui/common.sh
source "$(dirname "$0")/../../../ui/common.sh"

"$HARQLINK" bench --only 'liquid-*' --isa c --json >out
jq -se 'length == 1 and (.[0] | .schema == 1 and .isa == "c" and (.results | length == 1) and
    (.results[0] | .name == "liquid-16qam-golay" and .mbps > 0 and .realtime_factor == null))' \
    out >/dev/null || fail "wrong JSON: $(cat out)"

"$HARQLINK" bench --only turbo-960-4it >out
grep -qE '^turbo-960-4it +[0-9.]+ .* [0-9]+ x liquid: (met|missed) \([0-9.]+\)$' out ||
    fail "wrong table: $(cat out)"

"$HARQLINK" bench --only 'turbo-960-4it,liquid-*' --json >out
jq -e '.results as [$turbo, $peer] | $turbo.target | .met == ($turbo.mbps >= .mbps) and
    (.mbps / $peer.mbps / .peer_ratio - 1 | fabs) < 0.01' out >/dev/null || fail "wrong target: $(cat out)"

status=0
"$HARQLINK" bench --only turbo >out 2>err || status=$?
if ((status != 2)) || [[ -s out ]] || ! grep -q "no result is named 'turbo'" err; then
    fail "status $status: $(cat out err)"
fi
