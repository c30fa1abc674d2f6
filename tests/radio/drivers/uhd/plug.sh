# shellcheck shell=bash disable=SC2034,SC2154
# Plugs in a USRP: b210, n210 or x310. `uhd_arguments` may hold more arguments for the device.

plug_uhd() {
    use_module libuhdSupport.so soapysdr0.8-module-uhd
    need_rig uhd/libuhd_rig.so "libuhd-dev and libboost-dev"
    export UHD_MODULE_PATH=$rigs/uhd/libuhd_rig.so UHD_RIG="rig:board=$1,$2"
    # UHD's own searches run too. The type turns away all but one, and a resource turns that one
    # away from USB and Ethernet, where a real board might be. An X310's would turn to PCIe.
    case $1 in
    b210) device=driver=uhd,type=b200,resource=rig ;;
    n210) device=driver=uhd,type=usrp2,resource=rig ;;
    x310) device=driver=uhd,type=x300,addr=127.0.0.1,serial=RIG0001 ;;
    esac
    device+=${uhd_arguments:+,$uhd_arguments}
}
