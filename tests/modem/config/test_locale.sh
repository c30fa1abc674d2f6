#!/usr/bin/env bash
# Turkish has a decimal comma, and an I whose small letter is not i.
set -euo pipefail

LOCPATH=$(mktemp -d)
export LOCPATH
trap 'rm -rf "$LOCPATH"' EXIT
if ! localedef -i tr_TR -f ISO-8859-9 "$LOCPATH/tr_TR" 2>/dev/null; then
    echo "skipped: cannot build a Turkish locale; install the package locales"
    exit 77
fi

COMMA_LOCALE=tr_TR "$(dirname "$HARQLINK")/tests/test_modem_config_ini_forms"
flags=(demo --SCHEME ICI --frequency 2.45G --channel 'MATRIX:[0.5+1.5I]' --print-config)
expected=$(LC_ALL=C "$HARQLINK" "${flags[@]}")
[[ $(LC_ALL=tr_TR "$HARQLINK" "${flags[@]}") == "$expected" ]]
