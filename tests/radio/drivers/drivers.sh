# shellcheck shell=bash
# What the tests of Debian's own SoapySDR modules share. Source this first. It starts the test again
# in a network namespace with only loopback, since several modules search the network, and enters a
# scratch directory. HARQLINK names the program, and RIG_BUILD the build with the rigs if another.

# With HARQLINK_NO_SKIP set, as in CI, a test that cannot run fails.
skip() {
    echo "skipped: $*"
    [[ ${HARQLINK_NO_SKIP-} ]] && exit 1 || exit 77
}

if [[ ! ${RIG_IS_ISOLATED-} ]]; then
    export RIG_IS_ISOLATED=1
    for isolate in "unshare --net" "unshare --net --map-root-user"; do
        $isolate ip link set lo up 2>/dev/null && exec $isolate bash "$0" "$@"
    done
    skip "cannot make a network namespace"
fi
if [[ $(ip -o link show | grep -v LOOPBACK | grep -w UP) ]]; then
    echo "FAILED: this network namespace reaches more than loopback" >&2
    exit 1
fi
ip link set lo up

HARQLINK=$(realpath "${HARQLINK:-build/harqlink}")
build=$(realpath "${RIG_BUILD:-$(dirname "$HARQLINK")}")
rigs=$build/tests/radio/drivers
# shellcheck disable=SC2034
configs=$(realpath "$(dirname "${BASH_SOURCE[0]}")/../../../configs/radios")
scratch=$(mktemp -d)
trap 'kill $(jobs -p) 2>/dev/null || true; wait; rm -rf "$scratch"' EXIT
cd "$scratch" || exit 1
head -c "${FILE_BYTES:-20000}" /dev/urandom >sent
export SOAPY_SDR_ROOT=$scratch/no-soapy-root SOAPY_SDR_PLUGIN_PATH='' TMPDIR=$scratch HOME=$scratch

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

# use_module FILE PACKAGE: programs load it from here on, and no module that was not named.
use_module() {
    local paths=(/usr/lib/*/SoapySDR/modules0.8/"$1")
    [[ -e ${paths[0]} ]] || skip "$2 is not installed"
    [[ $SOAPY_SDR_PLUGIN_PATH == *"$1"* ]] ||
        SOAPY_SDR_PLUGIN_PATH+=${SOAPY_SDR_PLUGIN_PATH:+:}${paths[0]}
}

# Each rig is a directory with a plug.sh, which defines plug_RIG RADIO BOARD_ARGUMENTS. That loads
# the real module, puts the stand-in beneath it, and sets `device` to the radio's device string.
declare -A RIG_OF=([lime]=lime [lime-mini]=lime [b210]=uhd [n210]=uhd [x310]=uhd
    [bladerf]=bladerf [hackrf]=hackrf [rtlsdr]=rtlsdr)
for plug in "$(dirname "$configs")"/../tests/radio/drivers/*/plug.sh; do
    # shellcheck disable=SC1090
    [[ ! -e $plug ]] || source "$plug"
done

# need_rig FILE PACKAGES: a stand-in is built only where its library's headers are installed.
need_rig() {
    [[ -e $rigs/$1 ]] || skip "$1 is not built; install $2, and run cmake again"
}

# plug_in RADIO NAME BOARD_ARGUMENTS: for programs that this shell starts. Its log is NAME.calls.
plug_in() {
    "plug_${RIG_OF[$1]}" "$1" "air=rigs-$$,node=$2,rig:log=$scratch/$2.calls,snr=25,$3"
}

# need RADIO...: skips the test unless their modules and rigs are there.
need() {
    local radio
    for radio; do
        (plug_in "$radio" unused "") || exit
    done
}

# on RADIO NAME BOARD_ARGUMENTS COMMAND OPTION...: runs harqlink on the radio, and leaves NAME.json,
# NAME.log and NAME.calls. `launcher` may hold words to put before the program.
launcher=()
on() (
    local name=$2 device=''
    plug_in "$1" "$name" "$3"
    rm -f "$name.calls"
    exec timeout -s KILL 120 "${launcher[@]}" "$HARQLINK" "$4" --device "$device" --frequency 2.45G \
        --profile 1.25 --json "${@:5}" >"$name.json" 2>"$name.log"
)

# These vary a link. Set them for one call, as in: base_delay_s=0.5 link lime lime
base_board='' station_board='' base_options='' station_options='' base_delay_s=0 station_delay_s=0

# link BASE_RADIO STATION_RADIO OPTION...: two processes, 4 ppm apart. True if both exit 0.
link() {
    local options=(--mcs 16qam-1/2 --timeout 30 "${@:3}") status=0
    # shellcheck disable=SC2086
    { sleep "$base_delay_s" && on "$1" base "side=base,ppm=-2,$base_board" \
        link --role base "${options[@]}" $base_options; } &
    local base=$!
    sleep "$station_delay_s"
    # shellcheck disable=SC2086
    on "$2" station "side=station,ppm=2,$station_board" \
        link --role station "${options[@]}" $station_options || status=1
    wait $base && return $status
}

# cross BASE_RADIO STATION_RADIO OPTION...: true if the file `sent` arrives whole.
cross() {
    rm -f received
    base_options="--send sent $base_options" station_options="--receive received $station_options" \
        link "$@" && cmp sent received
}

# loop RADIO BOARD_ARGUMENTS OPTION...: sends the file through a cable back to the same radio.
loop() {
    rm -f received
    on "$1" loop "loopback=1,$2" loopback --mcs 16qam-1/2 --timeout 30 --send sent \
        --receive received "${@:3}" && cmp sent received
}

# holds NAME CONDITION: on that run's summary.
holds() {
    jq -e "$2" "$1.json" >/dev/null
}

# says NAME TEXT
says() {
    grep -qF -- "$2" "$1.log" || fail "$1 does not say \"$2\""
}
