#!/usr/bin/env bash
# An installed tree, moved after installing: the program, the library and their helpers all work.
# shellcheck source=tests/ui/common.sh
source "$(dirname "$0")/../ui/common.sh"
build=$(dirname "$HARQLINK")
if ! grep -qx 'HARQLINK_SANITIZE:STRING=' "$build/CMakeCache.txt"; then
    echo "skipped: a program built without sanitizers cannot load a library built with them"
    exit 77
fi
unset SOAPY_SDR_PLUGIN_PATH

cmake --install "$build" --prefix "$scratch/first" >/dev/null
! grep -rE '\./run [^t]' first/share || fail "installed files name the source tree's script"
grep -rhoP -- '--config \K\S*configs/[^\s`]+\.ini' first/share | while read -r config; do
    [[ -e $config ]] || fail "installed files name $config"
done
mv first tree
if command -v gnuplot >/dev/null; then
    cp -a tree small
    find small -path '*/papers/*.ini' ! -name core-ir.ini -delete
    env -u HARQLINK small/share/harqlink/configs/papers/run papers --snr 5 --blocks 1 >/dev/null
    [[ -s papers/core-ir.txt ]] || fail "the installed papers/run made no table"
fi
tree/bin/harqlink demo --profile 1.25 --clock lockstep --duration 0.3 --json 2>/dev/null |
    jq -e '.schemes[0].delivered > 0' >/dev/null || fail "the installed demo delivered nothing"

library=$(find "$scratch/tree" -name libharqlink.so)
exported=$(nm -D --defined-only "$library" | awk '$2 != "A" { sub(/@@HARQLINK_.*/, "", $3); print $3 }' | sort)
declared=$(cat tree/include/harqlink/*.h | grep -oP '\bhl_\w+(?=\()' | sort -u)
[[ $exported == "$declared" ]] || fail "the library exports: $exported"

! readelf -d "$library" | grep -E 'libarchive|ncurses' || fail "the library holds the program's tools"

bash "$root/tests/install/examples.sh" "$scratch/tree"

cp tree/share/doc/harqlink/examples/send_text.c example.c
cat >CMakeLists.txt <<'END'
cmake_minimum_required(VERSION 3.18)
project(user C)
find_package(harqlink 0.1 REQUIRED)
add_executable(example example.c)
target_link_libraries(example harqlink::harqlink)
END
cmake -S . -B user -G Ninja -DCMAKE_PREFIX_PATH="$scratch/tree" >/dev/null
cmake --build user >/dev/null

[[ $(zcat tree/share/man/man1/harqlink.1.gz) == *'max\-tx'* ]] || fail "the manual lacks an option"

# shellcheck source=packaging/harqlink.bash
source tree/share/bash-completion/completions/harqlink
completes() {
    COMP_WORDS=(harqlink "${@:2}")
    COMP_CWORD=$(($# - 1))
    _harqlink tree/bin/harqlink
    [[ ${COMPREPLY[*]} == "$1" ]] || fail "'${*:2}' completes to '${COMPREPLY[*]}'"
}
completes demo de
completes --max-tx demo --max
completes "stc stc-adaptive" demo --scheme stc
