#!/usr/bin/env bash
# Includes point one way: down the layers of docs/architecture.md, and never round a circle of files.
set -euo pipefail
cd "$(dirname "$(readlink -f "$0")")/.."

# Each folder of modem/ uses only those after it.
modem_folders=(lab link scheduler mac frame traffic config)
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
        fi
    done < <(list_includes)
    # A source file and its header count as one.
    list_includes | sed -E 's/\.(c|h|cpp)\b//g' | tsort 2>&1 >/dev/null || true
}

faults=$(check_tree)
[[ ! $faults ]] || { echo "$faults" && exit 1; }

# The check itself must see each kind of fault.
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
mkdir -p phy harq radio ui modem/{mac,link}
echo '#include "modem/link/run.h"' >modem/mac/node.c
echo '#include "phy/b.h"' >phy/a.c
echo '#include "phy/a.h"' >phy/b.c
echo '#include "phy/a.h"' >modem/loose.c
faults=$(check_tree)
[[ $faults == *"against the layers"* && $faults == *loop* && $faults == *"in no folder"* ]]
