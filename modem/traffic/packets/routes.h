/* What is read from IP headers: a packet's flow, and which station has which address. No I/O. */
#ifndef HL_MODEM_TRAFFIC_PACKETS_ROUTES_H
#define HL_MODEM_TRAFFIC_PACKETS_ROUTES_H

#include "phy/base/common.h"

enum { HL_ROUTES = 256, HL_ALL_STATIONS = -1, HL_IP_ADDRESS_BYTES = 16 };

/* Bytes only, so that it can be hashed whole. IPv4 addresses are mapped into IPv6. */
typedef struct {
    uint8_t source[HL_IP_ADDRESS_BYTES], destination[HL_IP_ADDRESS_BYTES];
    uint8_t protocol, ports[4];
} hl_ip_flow;

/* Zeroed memory knows no address. */
typedef struct {
    struct {
        uint8_t address[HL_IP_ADDRESS_BYTES];
        int station;
        uint64_t heard_at;
    } entries[HL_ROUTES];
    int count;
    uint64_t packets_heard;
} hl_routes;

/* False unless the packet begins with a whole IPv4 or IPv6 header. */
bool hl_ip_read_flow(const uint8_t *packet, size_t size, hl_ip_flow *flow);

/* A full table forgets the address that has been silent longest. */
void hl_routes_learn(hl_routes *routes, const hl_ip_flow *flow, int station);

/* HL_ALL_STATIONS for a broadcast, a multicast or an unknown destination. */
int hl_routes_find(const hl_routes *routes, const hl_ip_flow *flow);

#endif
