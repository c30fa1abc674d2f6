#!/usr/bin/env bash
# The reference in docs/options.md is what the option table gives. With --update, it is made so.
set -euo pipefail

root=$(dirname "$(readlink -f "$0")")/../..
page=$root/docs/options.md
expected=$(sed '/^## Reference$/,$d' "$page" && "${HARQLINK:-$root/run}" --help-markdown)

if [[ ${1-} == --update ]]; then
    echo "$expected" >"$page"
elif ! diff "$page" - <<<"$expected"; then
    echo "docs/options.md is out of date; run: tests/ui/test_options_page.sh --update"
    exit 1
fi
