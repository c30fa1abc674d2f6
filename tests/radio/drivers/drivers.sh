# shellcheck shell=bash
# What the tests of Debian's own SoapySDR modules share. Sourcing this enters a scratch directory.
HARQLINK=$(realpath "${HARQLINK:-build/harqlink}")
# shellcheck disable=SC2034
build=$(dirname "$HARQLINK")
scratch=$(mktemp -d)
trap 'kill $(jobs -p) 2>/dev/null || true; wait; rm -rf "$scratch"' EXIT
cd "$scratch" || exit 1
head -c 20000 "$HARQLINK" >sent
export SOAPY_SDR_ROOT=$scratch/no-soapy-root

skip() {
    echo "skipped: $*"
    exit 77
}

[[ $(ldd "$HARQLINK") != *lib[at]san* ]] || skip "a sanitized build is too slow for the wall clock"

fail() {
    echo "FAILED: $*" >&2
    tail -n 12 ./*.log >&2
    exit 1
}

eventually() {
    local give_up=$((SECONDS + 30))
    until "$@"; do
        ((SECONDS < give_up)) || fail "never came true: $*"
        sleep 0.05
    done
}

# use_module FILE PACKAGE: from here on, it is the only module that programs load.
use_module() {
    local paths=(/usr/lib/*/SoapySDR/modules0.8/"$1")
    [[ -e ${paths[0]} ]] || skip "$2 is not installed"
    export SOAPY_SDR_PLUGIN_PATH=${paths[0]}
}

# cross OPTION...: sends the file. The test defines `node ROLE OPTION...`, which runs one end.
cross() {
    local common=(--profile 1.25 --mcs 16qam-1/2 --frequency 2.45G --timeout 60 --json "$@")
    rm -f received
    node base --send sent "${common[@]}" >base.json 2>base.log &
    local base=$!
    node station --receive received "${common[@]}" >station.json 2>station.log ||
        fail "the station failed"
    wait $base || fail "the base failed"
    cmp sent received || fail "the file differs"
}
