#!/usr/bin/env bash
# Runs links and loopbacks through Debian's real drivers, in all the ways that life varies them.
#
#     tests/bench/driver_matrix.sh [PART...]
#
# The parts are: files starts loopbacks pairs profiles faults. It prints a line for each run, and
# fails if any did. Run it on an idle machine, since the radios keep the wall clock.
set -uo pipefail
# shellcheck source=tests/radio/drivers/drivers.sh
source "$(dirname "$0")/../radio/drivers/drivers.sh"

timed_radios=(lime lime-mini b210 n210 x310 bladerf)
declare -A chains=([lime]=2 [lime-mini]=1 [b210]=2 [n210]=1 [x310]=2 [bladerf]=2 [hackrf]=1)
need "${timed_radios[@]}" hackrf rtlsdr
runs=0 failures=0

# check LABEL COMMAND...: the command may leave a remark in `figures`.
check() {
    local verdict=ok began=$SECONDS figures=''
    rm -f ./*.log ./*.json ./*.calls
    "${@:2}" || verdict=FAILED
    jq -se 'all(.corrupt_blocks // 0 | . == 0)' ./*.json >/dev/null || verdict=FAILED
    printf '%-6s %-52s %3d s  %s\n' $verdict "$1" $((SECONDS - began)) "$figures"
    ((++runs))
    [[ $verdict == ok ]] || { ((++failures)) && tail -n 8 ./*.log | cut -c -200 | sed 's/^/    /'; }
}

file_of() {
    head -c "$1" /dev/urandom >sent
}

# most_antennas RADIO...: the options for as many antennas as all of them have.
most_antennas() {
    local radio
    for radio; do
        ((chains[$radio] == 2)) || { echo --antennas 1x1 && return; }
    done
    echo --antennas 2x2 --scheme stc
}

# timed_cross BASE STATION OPTION...
timed_cross() {
    cross "$@" --duration 60 || return
    figures=$(jq -r '"\(.goodput_mbps * 100 | round / 100) Mbit/s, \(.realtime.overflows) overflows, " +
        "\(.realtime.late_bursts) late, lead \(.realtime.lead_ms * 10 | round / 10) ms"' base.json)
}

part_files() {
    file_of 1000000
    local pair
    for pair in "lime lime" "b210 b210" "lime b210" "b210 lime" "bladerf bladerf" "x310 x310"; do
        # shellcheck disable=SC2086
        check "1 MB, 2x2 stc, 2.5 MHz: $pair" timed_cross $pair --profile 2.5 --antennas 2x2 \
            --scheme stc
    done
}

# second_second LOG: the goodput from 1 to 2 s of air time, as [down, up].
second_second() {
    jq -sc 'map(select(.type == "status")) as [$a, $b] | ["goodput_mbps", "uplink_goodput_mbps"] |
        map(($b[.] * $b.air_time_s - $a[.] * $a.air_time_s) / ($b.air_time_s - $a.air_time_s) |
            . * 1000 | round / 1000)' "$1"
}

# Both directions carry nine tenths or more of what a clean link does.
full_goodput() {
    base_options="--duration 2.2 --log base.jsonl" station_options="--duration 3.6" \
        link "$1" "$1" --antennas 2x2 --scheme stc || return
    local rates
    rates=$(second_second base.jsonl)
    figures="$rates Mbit/s"
    ! grep -q "seems dead" base.log station.log &&
        jq -en "$rates as \$r | $clean_rates as \$c | \$r[0] > 0.9 * \$c[0] and \$r[1] > 0.9 * \$c[1]" \
            >/dev/null
}

part_starts() {
    local clean_rates start delay_s
    "$HARQLINK" demo --clock lockstep --profile 1.25 --antennas 2x2 --scheme stc --mcs 16qam-1/2 \
        --channel awgn --snr 25 --duration 2.2 --log clean.jsonl --json >/dev/null 2>&1
    clean_rates=$(second_second clean.jsonl)
    echo "the virtual radio in lockstep carries $clean_rates Mbit/s, down and up"
    for ((start = 0; start < 40; start++)); do
        delay_s=$(printf '0.%03d' $((start * 25)))
        base_delay_s=$delay_s check "lime 2x2, the base $delay_s s late" full_goodput lime
    done
    file_of 20000
    local radio
    for radio in "${timed_radios[@]}"; do
        for delay_s in 0.45 3; do
            # shellcheck disable=SC2046
            base_delay_s=$delay_s check "$radio, the base $delay_s s late" \
                timed_cross "$radio" "$radio" $(most_antennas "$radio")
            # shellcheck disable=SC2046
            station_delay_s=$delay_s check "$radio, the station $delay_s s late" \
                timed_cross "$radio" "$radio" $(most_antennas "$radio")
        done
    done
}

# two_radio_loop TRANSMITTER RECEIVER: two drivers in one process.
two_radio_loop() (
    plug_in "$1" transmitter side=base,ppm=-2
    local tx_device=$device
    plug_in "$2" receiver side=station,ppm=2
    rm -f received
    timeout -s KILL 60 "$HARQLINK" loopback --tx-device "$tx_device" --rx-device "$device" \
        --frequency 868M --profile 1.25 --mcs 16qam-1/2 --send sent --receive received --json \
        >loop.json 2>loop.log && cmp sent received
)

part_loopbacks() {
    file_of 50000
    local radio antennas
    for radio in "${timed_radios[@]}"; do
        for antennas in 1x1 2x2 1x2 2x1; do
            [[ $antennas == 1x1 ]] || ((chains[$radio] == 2)) || continue
            check "loopback, $radio $antennas" loop "$radio" "" --antennas $antennas
        done
        check "loopback, $radio to rtlsdr" two_radio_loop "$radio" rtlsdr
        check "loopback, hackrf to $radio" two_radio_loop hackrf "$radio"
    done
}

part_pairs() {
    file_of 20000
    local base station
    for base in "${!chains[@]}"; do
        for station in "${!chains[@]}"; do
            # shellcheck disable=SC2046
            check "$base to $station" timed_cross "$base" "$station" \
                $(most_antennas "$base" "$station")
        done
    done
}

# A loopback, since two cores cannot run two nodes and their boards at the widest profiles.
part_profiles() {
    file_of 200000
    local radio profile antennas
    for radio in "${timed_radios[@]}"; do
        for profile in 1.25 2.5 5 10 20; do
            on "$radio" probe "" probe --profile $profile --duration 0.5
            antennas=$(jq '[.trials[] | select(.outcome == "clean")][0].antennas // 0' probe.json)
            if ((antennas)); then
                check "$radio at $profile MHz, ${antennas}x$antennas" loop "$radio" "" \
                    --profile $profile --antennas "${antennas}x$antennas"
            else
                echo "       probe does not call $radio clean at $profile MHz on this machine"
            fi
        done
    done
}

# The station's process stands still for that long, a second after it starts.
paused_cross() {
    (sleep 1 && pkill -STOP -f -- "--role station.*$scratch" && sleep "$1"
        pkill -CONT -f -- "--role station.*$scratch") &
    station_options="--log $scratch/station.jsonl" timed_cross "${@:2}"
}

# The sender's standard input falls silent in the middle of the file.
idle_cross() {
    rm -f received pipe && mkfifo pipe
    { head -c 30000 sent && sleep 3 && tail -c +30001 sent; } >pipe &
    base_options="--send pipe" station_options="--receive received" link "$@" --duration 60 &&
        cmp sent received
}

# counted KEY COMMAND...: the fault must really have happened.
counted() {
    "${@:2}" && jq -se "any(.realtime.$1 > 0)" base.json station.json >/dev/null
}

came_back() {
    "$@" && grep -q "is back" base.log station.log
}

# A second program is refused the radio, the first goes on, and the radio is free once it ends.
second_run() {
    timed_cross "$@" &
    local first=$! status=0
    eventually grep -qs ^start base.calls
    on "$1" second node=base link --role base --duration 1 || status=$?
    wait $first && ((status == 1)) && grep -q "plugged in and free" second.log && timed_cross "$@"
}

part_faults() {
    file_of 200000
    local radio options
    for radio in "${timed_radios[@]}"; do
        read -ra options <<<"$radio $radio $(most_antennas "$radio")"
        station_board=rig:stall=0.7:250 check "$radio, an overflow" \
            counted overflows timed_cross "${options[@]}"
        base_board=lead=12 check "$radio, late bursts" timed_cross "${options[@]}"
        check "$radio, the host pauses for 0.15 s" paused_cross 0.15 "${options[@]}"
        check "$radio, the host pauses for 1.5 s" paused_cross 1.5 "${options[@]}"
        check "$radio, an idle spell" idle_cross "${options[@]}"
        base_board=vanish=1.3:1 check "$radio, the base unplugged" \
            came_back timed_cross "${options[@]}"
        station_board=vanish=1.3:1 check "$radio, the station unplugged" \
            came_back timed_cross "${options[@]}"
        check "$radio, a second run at once" second_run "${options[@]}"
    done
}

(($#)) || set -- files starts loopbacks pairs profiles faults
for part; do
    declare -F "part_$part" >/dev/null || { echo "there is no part '$part'" >&2 && exit 2; }
done
for part; do
    echo "== $part"
    "part_$part"
done
echo "$((runs - failures)) of $runs runs passed, in $SECONDS s"
((failures == 0))
