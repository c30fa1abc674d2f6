#include "modem/traffic/packets/routes.h"

#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <string.h>

static const uint8_t ipv4_prefix[12] = {[10] = 0xff, [11] = 0xff};

static void map_ipv4(uint8_t address[HL_IP_ADDRESS_BYTES], struct in_addr ipv4)
{
    memcpy(address, ipv4_prefix, sizeof ipv4_prefix);
    memcpy(address + sizeof ipv4_prefix, &ipv4, sizeof ipv4);
}

/* This and read_ipv6 return the offset at which a TCP or UDP header would begin. */
static size_t read_ipv4(const uint8_t *packet, hl_ip_flow *flow)
{
    struct ip header;
    memcpy(&header, packet, sizeof header);
    map_ipv4(flow->source, header.ip_src);
    map_ipv4(flow->destination, header.ip_dst);
    flow->protocol = header.ip_p;
    /* Only the first fragment has ports, and all must stay in one flow. */
    return ntohs(header.ip_off) & (IP_MF | IP_OFFMASK) ? IP_MAXPACKET : 4U * header.ip_hl;
}

static size_t read_ipv6(const uint8_t *packet, hl_ip_flow *flow)
{
    struct ip6_hdr header;
    memcpy(&header, packet, sizeof header);
    memcpy(flow->source, &header.ip6_src, HL_IP_ADDRESS_BYTES);
    memcpy(flow->destination, &header.ip6_dst, HL_IP_ADDRESS_BYTES);
    flow->protocol = header.ip6_nxt;
    return sizeof header;
}

bool hl_ip_read_flow(const uint8_t *packet, size_t size, hl_ip_flow *flow)
{
    *flow = (hl_ip_flow){0};
    size_t ports_at = 0;
    if (size >= sizeof(struct ip) && packet[0] >> 4 == 4)
        ports_at = read_ipv4(packet, flow);
    else if (size >= sizeof(struct ip6_hdr) && packet[0] >> 4 == 6)
        ports_at = read_ipv6(packet, flow);
    else
        return false;
    if ((flow->protocol == IPPROTO_TCP || flow->protocol == IPPROTO_UDP) &&
        ports_at + sizeof flow->ports <= size)
        memcpy(flow->ports, packet + ports_at, sizeof flow->ports);
    return true;
}

static bool is_for_many(const uint8_t address[HL_IP_ADDRESS_BYTES])
{
    bool is_ipv4 = memcmp(address, ipv4_prefix, sizeof ipv4_prefix) == 0;
    return is_ipv4 ? address[sizeof ipv4_prefix] >= 224 : address[0] == 0xff;
}

static int find_entry(const hl_routes *routes, const uint8_t address[HL_IP_ADDRESS_BYTES])
{
    int index = 0;
    while (index < routes->count &&
           memcmp(routes->entries[index].address, address, HL_IP_ADDRESS_BYTES) != 0)
        index++;
    return index;
}

void hl_routes_learn(hl_routes *routes, const hl_ip_flow *flow, int station)
{
    if (is_for_many(flow->source))
        return;
    int index = find_entry(routes, flow->source);
    if (index == HL_ROUTES) {
        index = 0;
        for (int other = 1; other < HL_ROUTES; other++)
            if (routes->entries[other].heard_at < routes->entries[index].heard_at)
                index = other;
    }
    routes->count = hl_max(routes->count, index + 1);
    memcpy(routes->entries[index].address, flow->source, HL_IP_ADDRESS_BYTES);
    routes->entries[index].station = station;
    routes->entries[index].heard_at = ++routes->packets_heard;
}

int hl_routes_find(const hl_routes *routes, const hl_ip_flow *flow)
{
    int index = find_entry(routes, flow->destination);
    return index < routes->count ? routes->entries[index].station : HL_ALL_STATIONS;
}
