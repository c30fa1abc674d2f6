#include "modem/traffic/io/tun.h"

#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <net/if.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

/* After the C library's headers, whose definitions these then leave alone. */
#include <linux/if_tun.h>
#include <linux/ipv6.h>

typedef struct {
    int family;
    union {
        struct in_addr ipv4;
        struct in6_addr ipv6;
    } host;
    unsigned prefix_bits;
} interface_address;

static bool parse_cidr(const char *cidr, interface_address *address)
{
    char host[INET6_ADDRSTRLEN];
    size_t length = strcspn(cidr, "/");
    if (!cidr[length] || length >= sizeof host)
        return false;
    (void)snprintf(host, sizeof host, "%.*s", (int)length, cidr);
    const char *digits = cidr + length + 1;
    unsigned long bits = strtoul(digits, NULL, 10);
    address->family = strchr(host, ':') ? AF_INET6 : AF_INET;
    address->prefix_bits = (unsigned)bits;
    return !digits[strspn(digits, "0123456789")] && bits >= 1 &&
           bits <= (address->family == AF_INET ? 32U : 128U) &&
           inet_pton(address->family, host, &address->host) == 1;
}

static bool set_ipv4(int control, struct ifreq *request, unsigned long what, struct in_addr value)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = value};
    memcpy(&request->ifr_addr, &address, sizeof address);
    return ioctl(control, what, request) == 0;
}

static bool set_address(int control, struct ifreq *request, const interface_address *address)
{
    if (address->family == AF_INET)
        return set_ipv4(control, request, SIOCSIFADDR, address->host.ipv4) &&
               set_ipv4(control, request, SIOCSIFNETMASK,
                        (struct in_addr){htonl(UINT32_MAX << (32 - address->prefix_bits))});
    struct in6_ifreq addition = {address->host.ipv6, address->prefix_bits,
                                 (int)if_nametoindex(request->ifr_name)};
    return ioctl(control, SIOCSIFADDR, &addition) == 0 || errno == EEXIST;
}

static bool bring_up(int control, struct ifreq *request)
{
    if (ioctl(control, SIOCGIFFLAGS, request) != 0)
        return false;
    request->ifr_flags |= IFF_UP;
    return ioctl(control, SIOCSIFFLAGS, request) == 0;
}

static bool set_up(struct ifreq *request, const interface_address *address, const char *cidr,
                   hl_error *error)
{
    int control = socket(address->family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    bool done =
        control >= 0 && set_address(control, request, address) && bring_up(control, request);
    if (!done)
        hl_refuse(error, "cannot give %s the address %s: %s; %s", request->ifr_name, cidr,
                  strerror(errno),
                  errno == EPERM ? "run as root, or set it up beforehand and leave --address out"
                                 : "choose another --address");
    if (control >= 0)
        close(control);
    return done;
}

static void explain_refusal(const char *name, hl_error *error)
{
    if (errno == EPERM || errno == EACCES)
        hl_refuse(error,
                  "no permission for the interface %s; run as root, make it beforehand with "
                  "'sudo ip tuntap add %s mode tun user $USER', or use --udp",
                  name, name);
    else if (errno == EBUSY || errno == EINVAL)
        hl_refuse(error, "the interface %s is in use or is not a TUN; give --tun another name",
                  name);
    else
        hl_refuse(error, "cannot open /dev/net/tun: %s; try 'sudo modprobe tun', or use --udp",
                  strerror(errno));
}

static bool check_request(const char *name, const char *cidr, interface_address *address,
                          hl_error *error)
{
    if (strlen(name) >= IFNAMSIZ || name[strcspn(name, "/:% \t")] || !name[strspn(name, ".")])
        return hl_refuse(error,
                         "'%s' cannot name an interface; give --tun up to %d letters and digits, "
                         "such as hl0",
                         name, IFNAMSIZ - 1);
    return !*cidr || parse_cidr(cidr, address) ||
           hl_refuse(error,
                     "'%s' is not an address with a prefix length; write --address as "
                     "10.9.0.1/24 or fd00::1/64",
                     cidr);
}

int hl_tun_open(const char *name, const char *cidr, hl_error *error)
{
    interface_address address = {0};
    if (!check_request(name, cidr, &address, error))
        return -1;
    struct ifreq request = {.ifr_flags = IFF_TUN | IFF_NO_PI};
    (void)snprintf(request.ifr_name, sizeof request.ifr_name, "%s", name);
    int fd = open("/dev/net/tun", O_RDWR | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0 || ioctl(fd, TUNSETIFF, &request) != 0)
        explain_refusal(name, error);
    else if (!*cidr || set_up(&request, &address, cidr, error))
        return fd;
    if (fd >= 0)
        close(fd);
    return -1;
}
