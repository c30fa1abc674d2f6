# shellcheck shell=bash disable=SC2034,SC2154
# Puts the stand-in for libhackrf beneath Debian's SoapyHackRF.

plug_hackrf() {
    use_module libHackRFSupport.so soapysdr0.8-module-hackrf
    need_rig hackrf/libhackrf.so.0 libsoapysdr-dev
    export LD_LIBRARY_PATH=$rigs/hackrf${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
    # Nothing in this radio removes its DC spike.
    export HACKRF_RIG=dc=-25,level=0,$2
    device=driver=hackrf
}
