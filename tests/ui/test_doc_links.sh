#!/usr/bin/env bash
# Every link in the manual, and every page that the sources name, leads to a file and a heading.
# shellcheck source=tests/ui/common.sh
source "$(dirname "$0")/common.sh"

# The anchors that GitHub gives a page's headings.
anchors_of() {
    awk '/^```/ { fenced = !fenced } !fenced && sub(/^#+ /, "") { print tolower($0) }' "$1" |
        LC_ALL=C sed 's/[^a-z0-9 _-]//g; s/ /-/g'
}

# check SOURCE FOLDER TARGET prints a line if the target is missing.
check() {
    local file=${3%%#*}
    file=${file:+$2/$file}
    if [[ ! -e ${file:=$1} ]]; then
        echo "$1: no file for $3"
    elif [[ $3 == *#* ]] && ! grep -qxF -- "${3#*#}" <(anchors_of "$file"); then
        echo "$1: no heading for $3"
    fi
}

check_pages() {
    local page target
    grep -HoE '\]\([^) ]+\)' "$@" | sed -E 's/:\]\((.*)\)$/ \1/' | while read -r page target; do
        [[ $target == *://* ]] || check "$page" "$(dirname "$page")" "$target"
    done
}

# The check finds what it should, and nothing else.
echo '## A real heading, too' >good.md
echo '[a](good.md#a-real-heading-too) [b](good.md#gone) [c](gone.md) [d](#gone)' >bad.md
check_pages bad.md >faults
[[ $(grep -c gone faults) == 3 && $(wc -l <faults) == 3 ]] || fail "misjudged: $(cat faults)"

cd "$root"
{
    check_pages README.md docs/*.md
    grep -rIoE 'docs/[a-z-]+\.md(#[a-z0-9-]+)?' configs examples harq include modem phy python radio ui |
        while IFS=: read -r source target; do check "$source" . "$target"; done
    for page in docs/*.md; do
        grep -qF "($page" README.md || echo "README.md does not list $page"
    done
} >"$scratch/faults"
[[ ! -s $scratch/faults ]] || fail "broken links:"$'\n'"$(cat "$scratch/faults")"
