/* The network interface of --tun and --address. */
#ifndef HL_MODEM_TRAFFIC_IO_TUN_H
#define HL_MODEM_TRAFFIC_IO_TUN_H

#include "phy/base/error.h"

/* Returns a descriptor that does not block, or -1. With an empty `cidr` it is not set up. */
int hl_tun_open(const char *name, const char *cidr, hl_error *error);

#endif
