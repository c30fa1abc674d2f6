# shellcheck shell=bash
# Sends a file between two virtual radios in lockstep. Sourcing this enters a scratch directory.
HARQLINK=$(realpath "${HARQLINK:-build/harqlink}")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch" || exit 1
head -c "${FILE_BYTES:-20000}" "$HARQLINK" >sent
common=(--profile 1.25 --mcs 16qam-1/2 --clock "${CLOCK:-lockstep}" --snr 25 --timeout 20 --json)
limit=(timeout -s KILL "${WALL_LIMIT_S:-120}")
runs=0

fail() {
    echo "FAILED: $*" >&2
    tail -n 8 ./*.log >&2
    exit 1
}

# cross BASE_ARGUMENTS STATION_ARGUMENTS [OPTION...]: leaves base.* and station.* (json, log).
cross() {
    local air="driver=harqsim,air=radios-$$-$((++runs))" base=$1 station=$2 status=0
    shift 2
    rm -f received ./*.log
    "${limit[@]}" "$HARQLINK" link --role base --device "$air,$base" --send sent "${common[@]}" "$@" \
        >base.json 2>base.log &
    "${limit[@]}" "$HARQLINK" link --role station --device "$air,$station" --receive received "${common[@]}" \
        "$@" >station.json 2>station.log || status=1
    wait $! && ((status == 0)) && cmp sent received && holds station '.corrupt_blocks == 0'
}

# loop OPTION...: leaves loop.json and loop.log.
loop() {
    rm -f received ./*.log
    "${limit[@]}" "$HARQLINK" loopback --send sent --receive received "${common[@]}" "$@" >loop.json 2>loop.log &&
        cmp sent received && holds loop '.corrupt_blocks == 0'
}

# holds NAME CONDITION: on that run's summary.
holds() {
    jq -e "$2" "$1.json" >/dev/null
}

# says NAME TEXT
says() {
    grep -qF -- "$2" "$1.log" || fail "$1 does not say \"$2\""
}
