# shellcheck shell=bash disable=SC2034,SC2154
# Plugs in a bladeRF 2.0 micro beneath Debian's SoapyBladeRF and libbladeRF. drivers.sh sources it.

plug_bladerf() {
    local rig=bladerf/libbladerf_rig.so
    use_module libbladeRFSupport.so soapysdr0.8-module-bladerf
    need_rig $rig libusb-1.0-0-dev
    [[ ${LD_PRELOAD-} == *"$rig"* ]] || export LD_PRELOAD=$rigs/$rig${LD_PRELOAD:+:$LD_PRELOAD}
    # In this mode the FPGA drives the transceiver, so the rig needs none of that chip's registers.
    export BLADERF_RIG=$2 BLADERF_DEFAULT_TUNING_MODE=fpga
    device=driver=bladerf
}
