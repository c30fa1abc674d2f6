# shellcheck shell=bash
# Sends a file between two virtual radios in lockstep. Sourcing this enters a scratch directory.
HARQLINK=$(realpath "${HARQLINK:-build/harqlink}")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch" || exit 1
head -c "${FILE_BYTES:-20000}" "$HARQLINK" >sent
common=(--profile 1.25 --antennas 1x1 --mcs 16qam-1/2 --clock "${CLOCK:-lockstep}" --snr 25 --timeout 20 --json)
limit=(timeout -s KILL "${WALL_LIMIT_S:-120}")
runs=0
file=

fail() {
    echo "FAILED: $*" >&2
    tail -n 8 ./*.log >&2
    exit 1
}

# pair BASE_ARGUMENTS STATION_ARGUMENTS [OPTION...]: leaves base.* and station.* (json, log).
pair() {
    local air="driver=harqsim,air=radios-$$-$((++runs))" base=$1 station=$2 status=0
    shift 2
    rm -f received ./*.log
    "${limit[@]}" "$HARQLINK" link --role base --device "$air,$base" ${file:+--send "$file"} \
        "${common[@]}" "$@" >base.json 2>base.log &
    "${limit[@]}" "$HARQLINK" link --role station --device "$air,$station" \
        ${file:+--receive received} "${common[@]}" "$@" >station.json 2>station.log || status=1
    wait $! && ((status == 0)) && holds base '.corrupt_blocks == 0' &&
        holds station '.corrupt_blocks == 0'
}

# As pair, with a file.
cross() {
    file=sent pair "$@" && cmp sent received
}

# cross_personalities BASE STATION [OPTION...]: 40 ppm apart and drifting, at 2x2 if both can.
cross_personalities() {
    local antennas=1x1 two_chains='(lime|b210|x310|bladerf)'
    [[ "$1 $2" =~ ^$two_chains\ $two_chains$ ]] && antennas=2x2
    cross "personality=$1,ppm=20,drift=0.2" "personality=$2,ppm=-20,drift=0.1" \
        --antennas $antennas "${@:3}"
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
