#!/usr/bin/env bash
# Two kernels' worth of IP: ping crosses between two `link` processes, each in a namespace of its own.
set -euo pipefail
if ! { command -v ping && command -v nsenter && [[ -w /dev/net/tun ]] && unshare --net true; } &>/dev/null; then
    echo "skipped: this needs ping, /dev/net/tun and the right to make network namespaces"
    exit 77
fi
# shellcheck source=tests/link/two_nodes.sh
source "$(dirname "$0")/two_nodes.sh"

launcher=(unshare --net)

# ping_across BASE_ADDRESS STATION_ADDRESS PREFIX_BITS OPTION...
ping_across() {
    start base --tun hl0 --address "$1/$3" "${@:4}"
    start station --tun hl0 --address "$2/$3" "${@:4}"
    await_log base locked
    await_log station locked
    local ping=(nsenter --net="/proc/${pids[station]}/ns/net" ping -n -q -w 60 -i 0.05)
    "${ping[@]}" -c 1 "$1" >/dev/null || fail "$1 does not answer"
    # The kernel sends these in fragments, and checks what comes back.
    "${ping[@]}" -c 5 -s 4000 "$1" >/dev/null || fail "$1 does not answer large pings"
    kill -TERM "${pids[@]}"
    finish base 0
    finish station 0
}

ping_across 10.9.0.1 10.9.0.2 24
await_log base "tun without a key"
if [[ -e /proc/net/if_inet6 ]]; then
    ping_across fd00::1 fd00::2 64 --key-file key
    ! grep -q "without a key" base.log || fail "a keyed node warns of having no key"
fi
