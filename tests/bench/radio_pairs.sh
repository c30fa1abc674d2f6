#!/usr/bin/env bash
# Sends a file between every pair of personalities, each as the base and as the station, with clocks
# 40 ppm apart and drifting. Options go to both ends; CLOCK=wall runs in real time.
set -euo pipefail
# shellcheck source=tests/radio/two_radios.sh
source "$(dirname "$0")/../radio/two_radios.sh"

personalities=(hackrf lime lime-mini b210 n210 x310 pluto bladerf)
failures=0
printf '%-10s %-10s %-8s %-7s %s\n' base station antennas mode 'air time, s'
for base in "${personalities[@]}"; do
    for station in "${personalities[@]}"; do
        if cross_personalities "$base" "$station" "$@"; then
            jq -r '[.settings.antennas, if .link.taking_turns then "turns" else "frames" end,
                    .air_time_s] | @tsv' station.json |
                xargs printf '%-10s %-10s %-8s %-7s %.1f\n' "$base" "$station"
        else
            printf '%-10s %-10s FAILED\n' "$base" "$station"
            tail -n 3 base.log station.log >&2
            failures=$((failures + 1))
        fi
    done
done
((failures == 0))
