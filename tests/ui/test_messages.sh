#!/usr/bin/env bash
# The help offers only what a command takes, and an error names the true cause.
# shellcheck source=tests/ui/common.sh
source "$(dirname "$0")/common.sh"

# Prints OPTION=VALUE for each auto that the help offers, and each example of an MCS or a scheme.
offers() {
    "$HARQLINK" "$1" --help | tr -s ' \n' ' ' | sed -E 's/ (--[a-z-]+ [A-Z])/\n\1/g' |
        while read -r option _ text; do
            [[ $text != *[\ ,]auto[\ .,\;]* ]] || echo "$option=auto"
            [[ $option != --mcs && $option != --scheme ]] ||
                grep -oP 'such as \K[^;.]+' <<<"$text" | grep -oP '(?<![\w/-])(?!or\b)[\w/-]+' |
                sed "s/^/$option=/"
        done
}

# takes_its_offers COMMAND OPTION...
takes_its_offers() {
    local offered
    mapfile -t offered < <(offers "$1")
    ((${#offered[@]} > 5)) || fail "the help of $1 was not understood"
    for offer in "${offered[@]}"; do
        expect 0 "$@" --antennas 2x2 "$offer"
    done
}

takes_its_offers schemes
takes_its_offers sweep --profile 1.25 --snr 9 --blocks 1 --max-tx 1
takes_its_offers demo --profile 1.25 --clock lockstep --duration 0.01
expect 2 loopback --snr 0:2:1 --plot-of gain && holds err 'use errors, throughput or sinr$'
expect 2 loopback --device driver=harqsim --snr 0:2:1 --log log && holds err 'drop .*--log'
expect 2 demo --profile 1.25 --mcs qpsk-3/4 --block-bits 48 && holds err 'block-bits 144 or more'

head -c 3000 "$HARQLINK" >in
stalls=(--profile 1.25 --antennas 1x1 --channel awgn --clock lockstep --send in --timeout 1)
expect 1 demo "${stalls[@]}" --snr 2 --mcs 64qam-5/6 --max-tx 1
holds err 'was heard, but.*locked, but [0-9]+ of [0-9]+ downlink blocks could not be decoded: lower'
expect 1 loopback --device driver=harqsim "${stalls[@]}" --snr 2 --mcs 64qam-5/6 --max-tx 1
holds err 'could not be decoded'
expect 1 demo "${stalls[@]}" --snr -30 --duration 0.3 && holds err 'never locked: raise --snr'
expect 2 demo "${stalls[@]}" --key-file . && holds err 'a file that you may read'

# The limit lies between what the program needs to start and what this document needs.
if [[ $(ldd "$HARQLINK") != *san.so* ]]; then
    jq -nc '{points: [range(1500000) | {}]}' >large.json
    for command in report merge; do
        (ulimit -v 150000 && expect 1 $command large.json && holds err 'out of memory')
    done
fi
