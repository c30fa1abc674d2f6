#include "modem/traffic/io/udp.h"

#include <arpa/inet.h>
#include <errno.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

enum { LONGEST_ADDRESS = 64, SOCKET_BUFFER_BYTES = 1 << 20 };

socklen_t hl_udp_address_size(const hl_udp_address *address)
{
    return address->any.sa_family == AF_INET6 ? sizeof address->ipv6 : sizeof address->ipv4;
}

static bool parse_host(char *host, in_port_t port, int usual_family, hl_udp_address *address)
{
    size_t length = host ? strlen(host) : 0;
    bool is_local = !host || strcasecmp(host, "localhost") == 0;
    if (is_local ? usual_family == AF_INET : host[0] != '[') {
        address->ipv4 = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = port};
        return inet_pton(AF_INET, is_local ? "127.0.0.1" : host, &address->ipv4.sin_addr) == 1;
    }
    if (!is_local) {
        if (host[length - 1] != ']')
            return false;
        host[length - 1] = '\0';
    }
    address->ipv6 = (struct sockaddr_in6){.sin6_family = AF_INET6, .sin6_port = port};
    return inet_pton(AF_INET6, is_local ? "::1" : host + 1, &address->ipv6.sin6_addr) == 1;
}

static bool parse_address(const char *text, size_t length, int usual_family,
                          hl_udp_address *address)
{
    for (; length && *text == ' '; length--)
        text++;
    while (length && text[length - 1] == ' ')
        length--;
    char copy[LONGEST_ADDRESS];
    if (length >= sizeof copy)
        return false;
    (void)snprintf(copy, sizeof copy, "%.*s", (int)length, text);
    char *colon = strrchr(copy, ':');
    const char *digits = colon ? colon + 1 : copy;
    unsigned long port = strtoul(digits, NULL, 10);
    if (colon)
        *colon = '\0';
    return !digits[strspn(digits, "0123456789")] && port >= 1 && port <= UINT16_MAX &&
           parse_host(colon ? copy : NULL, htons((uint16_t)port), usual_family, address);
}

static bool is_loopback(const hl_udp_address *address)
{
    return address->any.sa_family == AF_INET6
               ? memcmp(&address->ipv6.sin6_addr, &in6addr_loopback, sizeof in6addr_loopback) == 0
               : ntohl(address->ipv4.sin_addr.s_addr) >> 24 == IN_LOOPBACKNET;
}

static bool is_wildcard(const hl_udp_address *address)
{
    return address->any.sa_family == AF_INET6
               ? memcmp(&address->ipv6.sin6_addr, &in6addr_any, sizeof in6addr_any) == 0
               : address->ipv4.sin_addr.s_addr == INADDR_ANY;
}

static bool comes_back(const hl_udp_address *listen, const hl_udp_address *forward)
{
    /* The port is at the same place in both families. */
    return listen->ipv4.sin_port == forward->ipv4.sin_port &&
           (memcmp(listen, forward, hl_udp_address_size(listen)) == 0 ||
            (is_wildcard(listen) && is_loopback(forward)));
}

bool hl_udp_parse(const char *text, hl_udp_address *listen, hl_udp_address *forward,
                  hl_error *error)
{
    memset(listen, 0, sizeof *listen);
    memset(forward, 0, sizeof *forward);
    size_t length = strcspn(text, ",");
    const char *second = text[length] ? text + length + 1 : NULL;
    if (!parse_address(text, length, AF_INET, listen) ||
        (second && !parse_address(second, strlen(second), listen->any.sa_family, forward)))
        return hl_refuse(error,
                         "'%s' is not LISTEN[,FORWARD]; give --udp a port from 1 to 65535 for "
                         "each, alone or after a numeric address: 5000,127.0.0.1:5001 or "
                         "[::1]:5000",
                         text);
    if (!second)
        return true;
    if (forward->any.sa_family != listen->any.sa_family)
        return hl_refuse(error, "--udp %s mixes IPv4 and IPv6; use one for both addresses", text);
    if (comes_back(listen, forward))
        return hl_refuse(error, "--udp %s would send datagrams back on the air; use two ports",
                         text);
    if (is_loopback(listen) && !is_loopback(forward))
        return hl_refuse(error,
                         "--udp %s listens on loopback, from which it cannot reach FORWARD; put "
                         "this machine's address before the first port",
                         text);
    return true;
}

int hl_udp_open(const char *text, hl_udp_address *forward, hl_error *error)
{
    hl_udp_address listen;
    if (!hl_udp_parse(text, &listen, forward, error))
        return -1;
    int fd = socket(listen.any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (fd >= 0 && bind(fd, &listen.any, hl_udp_address_size(&listen)) == 0) {
        (void)setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &(int){SOCKET_BUFFER_BYTES}, sizeof(int));
        return fd;
    }
    hl_refuse(error, "cannot listen on %.*s: %s; give --udp another port or address",
              (int)strcspn(text, ","), text, strerror(errno));
    if (fd >= 0)
        close(fd);
    return -1;
}
