#!/usr/bin/env bash
# Datagrams cross both ways between two keyed `link` processes: where HARQ is needed, and in turns.
set -euo pipefail
# shellcheck source=tests/link/two_nodes.sh
source "$(dirname "$0")/two_nodes.sh"

# An address of this process's own keeps tests that run side by side apart.
host=127.$((1 + ($$ >> 16))).$(($$ >> 8 & 255)).$(($$ & 255))

# receive FD SECONDS
receive() {
    timeout "$2" dd bs=65536 count=1 status=none <&"$1"
}

# Each end answers its last sender, so both must have one. Until the handshake is over, some are lost.
greet() {
    for ((try = 0; try < 200; try++)); do
        echo hello >&3
        echo hello >&4
        receive 3 0.2 >/dev/null && receive 4 0.2 >/dev/null && return
    done
    fail "no datagram crosses"
}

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

# exchange "BYTES..." OPTION...
exchange() {
    start base --udp "$host:47001" --key-file key --encrypt --call-sign N0CALL "${@:2}"
    start station --udp "$host:47002" --key-file key --encrypt --call-sign VP2E/N0CALL-123 "${@:2}"
    await_log base locked
    await_log station locked
    exec 3<>"/dev/udp/$host/47001" 4<>"/dev/udp/$host/47002"
    greet
    for size in $1; do
        cross 3 4 "$size"
        cross 4 3 "$size"
    done
    kill -TERM "${pids[@]}"
    finish base 0
    finish station 0
    await_log base 'call sign VP2E/N0CALL-123'
    await_log station 'call sign N0CALL'
}

exchange "1 100 1472 9000" --snr 0
jq -e '.schemes[0].transmissions[0].nacked > 0' base.json >/dev/null || fail "HARQ was not needed"

exchange 1472 --snr 15 --device "driver=harqsim,air=turns-$$,personality=pluto"
jq -e '.link.taking_turns' base.json >/dev/null || fail "the radios did not take turns"
