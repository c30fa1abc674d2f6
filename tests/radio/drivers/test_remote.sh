#!/usr/bin/env bash
# Debian's SoapyRemote client and server, in front of the virtual radio, carry a file between two
# nodes.
set -euo pipefail
# shellcheck source=tests/radio/drivers/drivers.sh
source "$(dirname "$0")/drivers.sh"
[[ $(ip -o link show up | grep -v LOOPBACK) == "" ]] || fail "this is not a fresh network namespace"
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

declare -A port=([base]=55132 [station]=55133)
for role in base station; do
    SOAPY_SDR_PLUGIN_PATH=$build/modules \
        SoapySDRServer --bind="127.0.0.1:${port[$role]}" >$role-server.log 2>&1 &
    eventually listens "${port[$role]}"
done

# Each node's server opens a virtual radio with the board's arguments, less those for a rig.
RIG_OF[remote]=remote
plug_remote() {
    local node=${2#*node=} argument arguments
    device=driver=remote,remote=127.0.0.1:${port[${node%%,*}]},remote:driver=harqsim
    IFS=, read -ra arguments <<<"channels=1,$2"
    for argument in "${arguments[@]}"; do
        [[ $argument == rig:* ]] || device+=,remote:$argument
    done
}

base_board=ppm=-10 station_board=ppm=10 cross remote remote --timeout 60 --lead-ms 40 \
    --frame-ms 20 --tx-gain 0 --rx-gain 0 || fail "the file did not cross"
! grep -q "back to receive" base.log || fail "a full-duplex radio got the HackRF's warning"

on remote base personality=hackrf probe --duration 0.1 || true
says base "back to receive"
