#!/usr/bin/env bash
# Measures ping and TCP between two network namespaces that two `link` processes join over the
# virtual radio, on the wall clock. Needs root, iproute2, ping, iperf3 and jq.
#
#   tests/bench/ip_link.sh [OPTION...]     the options go to both nodes, after the defaults
#
# DURATION_S (10) is the length of each TCP run. It exits 1 if a target is missed.
set -euo pipefail

root=$(dirname "$(readlink -f "$0")")/../..
harqlink=${HARQLINK:-$root/build/harqlink}
duration_s=${DURATION_S:-10}
options=(--profile 5 --snr 25 --mcs 16qam-3/4 "$@")
least_share=0.8 most_idle_ms=40 most_loaded_ms=150

fail() {
    echo "ip_link: $*" >&2
    exit 2
}

for tool in ip ping iperf3 jq "$harqlink"; do
    command -v "$tool" >/dev/null || fail "$tool is missing"
done
((EUID == 0)) || fail "network namespaces need root"

directory=$(mktemp -d)
declare -A address=([base]=10.9.0.1 [station]=10.9.0.2)
nodes=() servers=()
clean_up() {
    kill "${nodes[@]}" "${servers[@]}" 2>/dev/null || true
    wait
    for role in base station; do
        ip netns delete "harqlink-$role-$$" 2>/dev/null || true
    done
    rm -rf "$directory"
}
trap clean_up EXIT

inside() {
    ip netns exec "harqlink-$1-$$" "${@:2}"
}

start_nodes() {
    for role in base station; do
        ip netns exec "harqlink-$role-$$" "$harqlink" link --role "$role" --json \
            --device "driver=harqsim,air=ip-link-$$" --tun hl0 --address "${address[$role]}/24" \
            "${options[@]}" >"$directory/$role.json" 2>"$directory/$role.log" &
        nodes+=($!)
    done
    local deadline=$((SECONDS + 20))
    until inside station ping -c 1 -W 1 "${address[base]}" &>/dev/null; do
        ((SECONDS < deadline)) || fail "the link does not come up:"$'\n'"$(cat "$directory"/*.log)"
        sleep 0.2
    done
}

# The link's own goodput: the block payload that it delivers when one end sends an endless file, in
# lockstep. The difference of two runs leaves the start out.
link_goodput_mbps() {
    local sender=$1 key=goodput_mbps seconds role transfer
    [[ $sender == base ]] || key=uplink_goodput_mbps
    for seconds in 1 3; do
        for role in base station; do
            transfer=(--receive /dev/null)
            [[ $role != "$sender" ]] || transfer=(--send /dev/zero)
            "$harqlink" link --role "$role" --device "driver=harqsim,air=ip-link-$$" --json \
                "${options[@]}" --clock lockstep --duration "$seconds" "${transfer[@]}" \
                >"$directory/$role-$seconds.json" 2>/dev/null &
        done
        wait
    done
    jq -s "map({bits: (.$key * .air_time_s), s: .air_time_s}) |
           (.[1].bits - .[0].bits) / (.[1].s - .[0].s)" "$directory/$sender"-[13].json
}

# Prints the median and the largest round trip in ms, and the pings lost.
measure_ping() {
    inside station ping -n -i 0.047 -c "$1" "${address[base]}" | sed -n 's/.*time=\([0-9.]*\).*/\1/p' |
        jq -sr --argjson sent "$1" 'sort | "\(.[length / 2 | floor]) \(.[-1]) \($sent - length)"'
}

missed=0
# report NAME MEASURE TARGET_IN_JQ
report() {
    local verdict=met
    jq -ne "$3" >/dev/null || { verdict=MISSED && missed=1; }
    printf '%-22s %-62s %s\n' "$1" "$2" "$verdict"
}

report_ping() {
    report "$1" "median $2 ms, largest $3 ms, $4 lost" "$2 != null and $2 < $5"
}

measure_tcp() {
    local name=$1 link_mbps=$2 reverse=("${@:3}") client median largest lost mbps resent
    inside station iperf3 --client "${address[base]}" --congestion cubic --time "$duration_s" --omit 1 \
        --json "${reverse[@]}" >"$directory/tcp.json" &
    client=$!
    sleep 1
    read -r median largest lost < <(measure_ping $((duration_s * 18)))
    wait "$client" || fail "iperf3 failed: $(jq -r .error "$directory/tcp.json")"
    read -r mbps resent < <(jq -r '.end | "\(.sum_received.bits_per_second / 1e6) \(.sum_sent.retransmits)"' \
        "$directory/tcp.json")
    report "TCP, $name" "$(printf '%.2f of %.2f Mbit/s (%.0f%%), %s segments sent again' "$mbps" \
        "$link_mbps" "$(jq -n "100 * $mbps / $link_mbps")" "$resent")" \
        "$mbps >= $least_share * $link_mbps"
    report_ping "ping beside it" "$median" "$largest" "$lost" "$most_loaded_ms"
}

export LC_ALL=C
downlink_mbps=$(link_goodput_mbps base)
uplink_mbps=$(link_goodput_mbps station)
for role in base station; do
    ip netns add "harqlink-$role-$$"
done
start_nodes
ip netns exec "harqlink-base-$$" iperf3 --server --bind "${address[base]}" &>/dev/null &
servers+=($!)

read -r median largest lost < <(measure_ping 100)
report_ping "idle ping" "$median" "$largest" "$lost" "$most_idle_ms"
measure_tcp downlink "$downlink_mbps" --reverse
measure_tcp uplink "$uplink_mbps"

kill -TERM "${nodes[@]}"
wait "${nodes[@]}" || true
for role in base station; do
    jq -r --arg role "$role" \
        '.realtime | "\($role): \(.missed_deadlines) of \(.deadlines) deadlines missed, \(.resyncs) resyncs"' \
        "$directory/$role.json"
done
exit "$missed"
