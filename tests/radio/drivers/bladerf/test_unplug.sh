#!/usr/bin/env bash
# A transfer outlasts a bladeRF that is unplugged for a second. A read that follows a failed one
# restarts libbladeRF's stream with no transfer in flight, and closing the board then never ends.
set -euo pipefail
export FILE_BYTES=150000
# shellcheck source=tests/radio/drivers/drivers.sh
source "$(dirname "$0")/../drivers.sh"
need bladerf

launcher=(timeout -s KILL 25)
loop bladerf vanish=1:1 || fail "the file did not come back"
says loop "is back"
