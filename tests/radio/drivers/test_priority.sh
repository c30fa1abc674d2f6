#!/usr/bin/env bash
# With the "rtprio 20" that the docs advise, every driver's USB threads outrank the modem's DSP.
set -euo pipefail
# shellcheck source=tests/radio/drivers/drivers.sh
source "$(dirname "$0")/drivers.sh"
need lime b210 bladerf hackrf

chrt -f 20 true 2>/dev/null || skip "this user may not take a real-time priority of 20"
# LimeSuite asks for 50, and says nothing when it is refused.
export LD_PRELOAD=$rigs/libpriority_limit.so
highest_dsp_priority=11

for radio in lime b210 bladerf hackrf; do
    on $radio $radio "side=base,air=$radio-$$" link --role base --duration 1.6 || true
    grep -q '^thread' $radio.calls || fail "no thread of the $radio's driver was seen"
    while read -r _ thread policy priority; do
        [[ $policy != policy=other ]] && ((${priority#*=} > highest_dsp_priority)) ||
            fail "the $radio's $thread thread has $policy $priority"
    done < <(grep '^thread' $radio.calls)
done
