# shellcheck shell=bash disable=SC2034,SC2154
# Puts the stand-in for librtlsdr beneath Debian's SoapyRTLSDR.

plug_rtlsdr() {
    use_module librtlsdrSupport.so soapysdr0.8-module-rtlsdr
    need_rig rtlsdr/librtlsdr.so.0 libsoapysdr-dev
    export LD_LIBRARY_PATH=$rigs/rtlsdr${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
    # Nothing in this radio removes its DC spike.
    export RTLSDR_RIG=dc=-25,level=0,$2
    device=driver=rtlsdr
}
