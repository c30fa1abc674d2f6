#!/usr/bin/env bash
# Includes point down the layers of docs/architecture.md, and no files call each other in a circle.
set -euo pipefail
build=$(dirname "$(realpath "${HARQLINK:-build/harqlink}")")
cd "$(dirname "$(readlink -f "$0")")/.."

# Each folder of modem/ uses only those after it.
modem_folders=(api lab link scheduler mac frame traffic config)
declare -A may_use=([phy]="" [harq]="phy" [radio]="phy" [include]="")
below="harq radio phy include"
for ((i = ${#modem_folders[@]} - 1; i >= 0; i--)); do
    may_use[modem/${modem_folders[i]}]=$below
    below+=" modem/${modem_folders[i]}"
done
may_use[ui]=$below

layer_of() {
    [[ $1 =~ ^(modem/[^/]+|[^/]+) ]] && layer=${BASH_REMATCH[1]}
}

# Lines of "FILE INCLUDED_FILE", for the tree in the current directory.
list_includes() {
    grep -rEo --include='*.[ch]' --include='*.cpp' '^#include "[^"]+/[^"]+"' phy harq radio modem ui |
        sed -E 's/:#include "(.*)"/ \1/'
}

# Prints each fault.
check_tree() {
    local file included layer from
    while read -r file included; do
        layer_of "$file" && from=$layer
        layer_of "$included"
        if [[ ! -v may_use[$from] ]]; then
            echo "$file lies in no folder of the layout"
        elif [[ $layer != "$from" && " ${may_use[$from]} " != *" $layer "* ]]; then
            echo "$file includes $included, against the layers"
        elif [[ $from == modem/api && $layer == modem/lab && $included != modem/lab/sweep/* ]]; then
            echo "$file includes $included, a tool that the installed library leaves out"
        fi
    done < <(list_includes)
}

# find_circles OBJECT...: by the symbols that each defines and needs.
find_circles() {
    nm -APg "$@" | awk '$3 == "U" { needs[$1, $2] } $3 ~ /^[TDRB]$/ { owner[$2] = $1 }
        END { for (pair in needs) { split(pair, p, SUBSEP); if (p[2] in owner) print p[1], owner[p[2]] } }' |
        sed -E 's#[^ ]*\.dir/##g' | tsort 2>&1 >/dev/null | head -n 60 || true
}

mapfile -t objects < <(jq -r '.[] | select(.command | test(" -o tests/") | not) |
    .directory + "/" + (.command | capture(" -o (?<o>[^ ]+)").o)' "$build/compile_commands.json" |
    grep -v /example_)
faults=$(check_tree && find_circles "${objects[@]}")
[[ ! $faults ]] || { echo "$faults" && exit 1; }

# The check itself must see each kind of fault.
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
mkdir -p phy harq radio ui modem/{mac,api}
echo '#include "modem/lab/probe.h"' >modem/api/probe.c
echo '#include "modem/link/run.h"' >modem/mac/node.c
echo '#include "phy/a.h"' >modem/loose.c
echo 'void b(void); void a(void) { b(); }' | cc -xc -c -o a.o -
echo 'void a(void); void b(void) { a(); }' | cc -xc -c -o b.o -
faults=$(check_tree && find_circles a.o b.o)
[[ $faults == *"against the layers"* && $faults == *"in no folder"* && $faults == *loop* &&
    $faults == *"leaves out"* ]]
