#!/usr/bin/env bash
# Debian's SoapyRemote client and server, in front of the virtual radio, carry a file between two
# nodes. Both announce themselves on every interface, so they get a network with only loopback.
set -euo pipefail
if [[ ${1-} != --inside ]]; then
    for isolate in "unshare --net" "unshare --net --map-root-user"; do
        $isolate ip link set lo up 2>/dev/null && exec $isolate bash "$0" --inside
    done
    echo "skipped: cannot make a network namespace"
    exit 77
fi
# shellcheck source=tests/radio/drivers/drivers.sh
source "$(dirname "$0")/drivers.sh"
[[ $(ip -o link show up) == "" ]] || fail "this is not a fresh network namespace"
ip link set lo up
use_module libremoteSupport.so soapysdr0.8-module-remote
command -v SoapySDRServer >/dev/null || skip "soapyremote-server is not installed"
command -v dbus-daemon >/dev/null || skip "dbus-daemon is not installed"

# The server exits without a system bus, and the real one would let it announce itself through Avahi.
export DBUS_SYSTEM_BUS_ADDRESS=unix:path=$scratch/bus
cat >bus.conf <<END
<busconfig>
  <listen>$DBUS_SYSTEM_BUS_ADDRESS</listen>
  <policy context="default">
    <allow send_destination="*"/> <allow receive_sender="*"/>
  </policy>
</busconfig>
END
dbus-daemon --config-file=bus.conf --nofork --nosyslog 2>bus.log &
eventually test -S bus

listens() {
    [[ $(ss -Hltn "sport = $1") ]]
}

declare -A port=([base]=55132 [station]=55133) ppm=([base]=-10 [station]=10)
for role in base station; do
    SOAPY_SDR_PLUGIN_PATH=$build/modules \
        SoapySDRServer --bind="127.0.0.1:${port[$role]}" >$role-server.log 2>&1 &
    eventually listens "${port[$role]}"
done

node() {
    local radio="driver=harqsim,air=remote-$$,node=$1,side=$1,channels=1,snr=25,ppm=${ppm[$1]}"
    "$HARQLINK" link --role "$1" "${@:2}" --device \
        "driver=remote,remote=127.0.0.1:${port[$1]},remote:${radio//,/,remote:}"
}

cross --lead-ms 40 --frame-ms 20 --tx-gain 0 --rx-gain 0
! grep -q "back to receive" base.log || fail "a full-duplex radio got the HackRF's warning"

"$HARQLINK" probe --profile 1.25 --duration 0.1 >probe.log 2>&1 --device \
    "driver=remote,remote=127.0.0.1:${port[base]},remote:driver=harqsim,remote:personality=hackrf,remote:air=remote-$$" ||
    true
grep -q "back to receive" probe.log || fail "a remote HackRF gets no warning"
