#!/usr/bin/env bash
# A B210 leaks its carrier if it calibrates behind a narrow transmit filter, and a new master clock
# opens both filters. So they must be wide until the streams are set up, and narrow from then on.
set -euo pipefail
# shellcheck source=tests/radio/drivers/drivers.sh
source "$(dirname "$0")/../drivers.sh"
need b210
export uhd_arguments=num_recv_frames=256

# judge NAME TITLE: prints each fault in the order of that run's calls, at 1.4 MS/s.
judge() {
    awk -F '[ =]' -v title="$2" '
        function check(when, side, width_hz) {
            if (width_hz < 1.18e6 || width_hz > 2.8e6)
                print title ": the " side " filter is " width_hz / 1e6 " MHz " when
        }
        $1 == "filter" { filter_hz[$2] = $3 }
        $1 == "calibrate" && $4 < 10e6 { print title ": calibrated at " $4 / 1e6 " MHz" }
        $1 == "start" { starts++; check("at the start", "rx", $4); check("at the start", "tx", $6) }
        END {
            if (!starts)
                print title ": it never started"
            for (side in filter_hz)
                check("at the end", side, filter_hz[side])
        }' "$1.calls" | uniq
}

for antennas in 1x1 2x2; do
    loop b210 "" --antennas $antennas --lead-ms 10 || fail "a loopback of $antennas"
    judge loop $antennas >>faults
done

# This far from the base's carrier, a station retunes while it runs.
station_board=ppm=40 link b210 b210 --duration 3 --lead-ms 10 || fail "a link 42 ppm apart"
sed -n '/^start rx/,$p' station.calls | grep '^lo tx' >/dev/null || fail "the station never retuned"
judge station "retuning station" >>faults

[[ ! -s faults ]] || fail "$(cat faults)"
