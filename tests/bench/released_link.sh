#!/usr/bin/env bash
# Shows that a new build still works with a released one: it replays the old build's recordings
# whole, and carries a file each way with an old node in either role.
#
#     tests/bench/released_link.sh OLD_PROGRAM NEW_PROGRAM
#
# Each program needs its modules/ beside it, as in a build tree.
set -euo pipefail
if (($# != 2)); then
    echo "usage: $0 OLD_PROGRAM NEW_PROGRAM" >&2
    exit 2
fi
old=$(realpath -e "$1") new=$(realpath -e "$2")
# shellcheck source=tests/link/two_nodes.sh
source "$(dirname "$0")/../link/two_nodes.sh"
export SOAPY_SDR_ROOT=$directory/no-soapy-root
launcher=(timeout 300)

# Two nodes share the virtual air's memory, so both must load one version of its module. A program
# takes the module that lies beside it, so a copy of the old one is put beside the new module.
cp "$old" old
cp -r "$(dirname "$new")/modules" modules
declare -A programs=([old]=$directory/old [new]=$new)
head -c 200000 "$new" >down
tail -c 50000 "$new" >up

replays() {
    rm -f copy air.sigmf-*
    "$old" demo --clock lockstep "$@" --send down --record air >record.log 2>&1 ||
        fail "the old program could not record: $*"
    "$new" replay air.sigmf-meta --receive copy >replay.log 2>&1 || fail "the replay failed: $*"
    cmp down copy || fail "the replay gave another file: $*"
    echo "an old recording replays whole: $*"
}

# links BASE_BUILD STATION_BUILD OPTION...
links() {
    rm -f down.copy up.copy
    # An old sender cannot resume, so a new receiver must start over.
    head -c 1000 down >down.copy.harqlink.part
    head -c 1000 up >up.copy.harqlink.part
    HARQLINK=${programs[$1]} start base "${@:3}" --ppm 5 --send down --receive up.copy
    HARQLINK=${programs[$2]} start station "${@:3}" --ppm -5 --send up --receive down.copy
    finish base 0
    finish station 0
    cmp down down.copy || fail "the station got another file"
    cmp up up.copy || fail "the base got another file"
    echo "$1 base and $2 station carry a file each way: ${*:3}"
}

check() {
    replays "$@"
    links old new "$@"
    links new old "$@"
}

# In these, hundreds of blocks passed by a hair.
replays --profile 5 --antennas 1x1 --scheme chase --channel awgn --snr 6.3
replays --profile 2.5 --antennas 2x2 --scheme ir --channel veh-a --snr 12 --mcs auto
check --profile 1.25 --antennas 1x1 --scheme chase --channel ped-b --snr 15
# Every block needs its second labelling, which version 2 changed.
check --profile 2.5 --antennas 1x1 --scheme core --mcs 64qam-1/2 --channel awgn --snr 9
check --profile 5 --antennas 2x2 --scheme stc --channel veh-a --snr 12
check --profile 2.5 --antennas 1x1 --mcs auto --scheme auto --uplink-share 0 --channel awgn --snr 28
# Version 2 changed how precoders and four-valued answers travel.
check --profile 2.5 --antennas 4x2 --scheme precode-progressive --mcs auto --channel ped-a --snr 15
check --profile 2.5 --antennas 3x3 --scheme stc-adaptive --channel ped-b --snr 10
