/* The socket of --udp. */
#ifndef HL_MODEM_TRAFFIC_IO_UDP_H
#define HL_MODEM_TRAFFIC_IO_UDP_H

#include "phy/base/error.h"

#include <netinet/in.h>

typedef union {
    struct sockaddr any; /* AF_UNSPEC: no address */
    struct sockaddr_in ipv4;
    struct sockaddr_in6 ipv6;
} hl_udp_address;

socklen_t hl_udp_address_size(const hl_udp_address *address);

/* Reads LISTEN[,FORWARD]. It looks no name up. */
bool hl_udp_parse(const char *text, hl_udp_address *listen, hl_udp_address *forward,
                  hl_error *error);

/* Returns a bound socket that does not block, or -1. */
int hl_udp_open(const char *text, hl_udp_address *forward, hl_error *error);

#endif
