/* The whole layer as an end of the link model, and UDP sockets on loopback to talk to it. */
#ifndef TESTS_MODEM_TRAFFIC_TRAFFIC_END_H
#define TESTS_MODEM_TRAFFIC_TRAFFIC_END_H

#include "tests/modem/traffic/link_model.h"

#include <netinet/in.h>
#include <poll.h>
#include <unistd.h>

static inline void advance_in_lockstep(void *end, double air_time_s, double harq_limit_s)
{
    hl_traffic_wait_for_io(end);
    hl_traffic_advance(end, air_time_s, harq_limit_s);
}

static inline void settle(void *end, uint32_t ticket, bool acked)
{
    hl_traffic_settle(end, ticket, acked);
}

static inline void deliver(void *end, const uint8_t *payload, size_t size)
{
    hl_traffic_deliver(end, payload, size);
}

static inline hl_traffic_status status_of(hl_traffic *traffic)
{
    hl_traffic_status status;
    hl_traffic_get_status(traffic, &status);
    return status;
}

static inline bool is_finished(void *end)
{
    return status_of(end).finished;
}

static inline hl_traffic *create_traffic(hl_traffic_settings settings)
{
    hl_error error = {0};
    settings.timeout_s = 5;
    hl_traffic *traffic = hl_traffic_create(&settings, &error);
    assert_string_equal(error.text, "");
    return traffic;
}

static inline void assert_holds(const char *text, const char *part)
{
    if (!text || !strstr(text, part))
        fail_msg("\"%s\" lacks \"%s\"", text ? text : "", part);
}

static inline void assert_refused(hl_traffic_settings settings, const char *cause)
{
    hl_error error = {0};
    assert_null(hl_traffic_create(&settings, &error));
    assert_true(error.bad_usage);
    assert_holds(error.text, cause);
}

static inline struct sockaddr_in loopback_address(int port)
{
    return (struct sockaddr_in){.sin_family = AF_INET,
                                .sin_port = htons((uint16_t)port),
                                .sin_addr = {htonl(INADDR_LOOPBACK)}};
}

static inline int open_socket(int *port)
{
    int fd = socket(AF_INET, SOCK_DGRAM, 0);
    struct sockaddr_in address = loopback_address(0);
    assert_int_equal(bind(fd, (struct sockaddr *)&address, sizeof address), 0);
    assert_int_equal(getsockname(fd, (struct sockaddr *)&address, &(socklen_t){sizeof address}), 0);
    *port = ntohs(address.sin_port);
    return fd;
}

static inline int free_port(void)
{
    int port = 0;
    close(open_socket(&port));
    return port;
}

static inline void send_bytes(int fd, int port, const void *bytes, size_t size)
{
    struct sockaddr_in address = loopback_address(port);
    assert_int_equal(sendto(fd, bytes, size, 0, (struct sockaddr *)&address, sizeof address), size);
}

static inline void assert_receives(int fd, const void *bytes, size_t size)
{
    static uint8_t datagram[1 << 16];
    assert_int_equal(poll(&(struct pollfd){.fd = fd, .events = POLLIN}, 1, 10000), 1);
    assert_int_equal(recv(fd, datagram, sizeof datagram, 0), size);
    assert_true(memcmp(datagram, bytes, size) == 0);
}

#endif
