#!/usr/bin/env bash
# Datagrams cross both ways between two keyed `link` processes, on a channel that needs HARQ.
set -euo pipefail
# shellcheck source=tests/link/two_nodes.sh
source "$(dirname "$0")/two_nodes.sh"

# An address of this process's own keeps tests that run side by side apart.
host=127.$((1 + ($$ >> 16))).$(($$ >> 8 & 255)).$(($$ & 255))
start base --udp "$host:47001" --key-file key --encrypt --snr 0
start station --udp "$host:47002" --key-file key --encrypt --snr 0
await_log base locked
await_log station locked
exec 3<>"/dev/udp/$host/47001" 4<>"/dev/udp/$host/47002"

# receive FD SECONDS
receive() {
    timeout "$2" dd bs=65536 count=1 status=none <&"$1"
}

# Each end answers its last sender, so both must have one. Until the handshake is over, some are lost.
for ((try = 0; ; try++)); do
    echo hello >&3
    echo hello >&4
    receive 3 0.2 >/dev/null && receive 4 0.2 >/dev/null && break
    ((try < 200)) || fail "no datagram crosses"
done

# cross FROM_FD TO_FD BYTES
cross() {
    head -c "$3" /dev/urandom >sent
    dd if=sent bs=65536 status=none >&"$1"
    echo hello >received
    while cmp -s received - <<<hello; do
        receive "$2" 60 >received || fail "a datagram of $3 bytes was lost"
    done
    cmp sent received || fail "a datagram of $3 bytes was changed"
}

for size in 1 100 1472 9000; do
    cross 3 4 "$size"
    cross 4 3 "$size"
done
kill -TERM "${pids[@]}"
finish base 0
finish station 0
jq -e '.schemes[0].transmissions[0].nacked > 0' base.json >/dev/null || fail "HARQ was not needed"
