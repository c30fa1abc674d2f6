#!/usr/bin/env bash
# Each file in configs/radios/ parses and names no frequency, and its radio's personality takes it.
# shellcheck source=tests/ui/common.sh
source "$(dirname "$0")/../ui/common.sh"

declare -A personalities=([usrp]=b210 [remote]=lime [rtlsdr]=hackrf)
for file in "$root"/configs/radios/*.ini; do
    name=$(basename "$file" .ini)
    radio=${name%-*} command=${name##*-}
    options=(--config "$file")
    [[ $command == loopback ]] || options+=(--role base)
    "$HARQLINK" "$command" "${options[@]}" --print-config >printed 2>log && [[ ! -s log ]] ||
        fail "$name: $(<log)"
    grep -q '^frequency = auto' printed || fail "$name sets a frequency"
    grep -Eq '^tx-gain = -?1?[0-9]$' printed || fail "$name has no low transmit gain"

    device="driver=harqsim,personality=${personalities[$radio]-$radio},air=configs-$$"
    if grep -q '^tx-device' printed; then
        options+=(--tx-device "$device" --rx-device "$device" --clock lockstep)
    else
        options+=(--device "$device,nodes=1" --clock lockstep)
    fi
    "$HARQLINK" "$command" "${options[@]}" --duration 0.02 --json >summary 2>log ||
        grep -q '^harqlink: the link never locked' log ||
        fail "$name: $(<log)"
done
