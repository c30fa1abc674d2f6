/* The whole layer on real sockets and interfaces. Interfaces live in a namespace of the test's. */
#include "modem/traffic/io/udp.h"
#include "tests/modem/traffic/traffic_end.h"
#include "tests/support/scratch.h"

#include <arpa/inet.h>
#include <sched.h>
#include <stdio.h>

static bool next_payload(void *end, uint8_t *payload, size_t size, uint32_t *ticket)
{
    return hl_traffic_next_payload(end, payload, size, ticket);
}

static link_model link_between(hl_traffic *first, hl_traffic *second)
{
    static const model_calls calls = {advance_in_lockstep, next_payload, settle, deliver,
                                      is_finished};
    model_path path = model_rough_path(40, 0.02);
    path.false_ack = 0;
    return (link_model){.calls = &calls,
                        .ends = {first, second},
                        .paths = {path, path},
                        .harq_limit_frames = 4,
                        .random = {1}};
}

static void close_link(link_model *link)
{
    hl_traffic_destroy(link->ends[0]);
    hl_traffic_destroy(link->ends[1]);
    model_release(link);
}

static hl_traffic *create_udp_end(hl_traffic_settings settings, int listen_port, int forward_port)
{
    char text[32];
    int length = snprintf(text, sizeof text, "%d", listen_port);
    if (forward_port)
        (void)snprintf(text + length, sizeof text - (size_t)length, ",%d", forward_port);
    settings.udp = text;
    return create_traffic(settings);
}

static void datagrams_cross_both_ways_beside_a_file(void **state)
{
    (void)state;
    int client_port, server_port;
    int client = open_socket(&client_port), server = open_socket(&server_port);
    const char *in = scratch_random_file("in", 3000000), *out = scratch_path("out");
    int near = free_port();
    hl_traffic *first = create_udp_end((hl_traffic_settings){.send_path = in}, near, 0);
    int far = free_port();
    link_model link = link_between(
        first, create_udp_end((hl_traffic_settings){.receive_path = out}, far, server_port));
    assert_true(hl_traffic_has_source(link.ends[1]));

    static uint8_t bytes[65507];
    const size_t sizes[] = {0, 1, 1472, sizeof bytes};
    for (int index = 0; index < HL_COUNT(sizes); index++) {
        hl_random_fill(&link.random, bytes, sizeof bytes);
        send_bytes(client, near, bytes, sizes[index]);
        model_run_for(&link, 0.15);
        assert_receives(server, bytes, sizes[index]);
        send_bytes(server, far, "reply", 5);
        model_run_for(&link, 0.1);
        assert_receives(client, "reply", 5);
    }
    hl_traffic_status status = status_of(first);
    assert_int_equal(status.sending.state, HL_TRANSFER_RUNNING);
    assert_int_equal(status.packets.sent, 4);
    assert_int_equal(status.packets.delivered, 4);
    assert_null(status.notice);
    assert_null(status.warning);
    model_run_to_end(&link, 10);
    assert_same_file(in, out);
    close_link(&link);
    close(client);
    close(server);
}

static void an_end_that_cannot_deliver_says_why(void **state)
{
    (void)state;
    int client_port, client = open_socket(&client_port);
    for (int has_socket = 0; has_socket < 2; has_socket++) {
        const hl_traffic_settings plain = {0};
        int near = free_port();
        hl_traffic *first = create_udp_end(plain, near, 0);
        link_model link = link_between(first, has_socket ? create_udp_end(plain, free_port(), 0)
                                                         : create_traffic(plain));
        send_bytes(client, near, "x", 1);
        model_run_for(&link, 0.2);
        assert_holds(status_of(link.ends[1]).notice,
                     has_socket ? "nowhere to go" : "give this end --tun or --udp");
        close_link(&link);
    }
    close(client);
}

static void sockets_keep_to_loopback_unless_told(void **state)
{
    (void)state;
    hl_udp_address listen, forward;
    assert_true(hl_udp_parse("5000", &listen, &forward, NULL));
    assert_int_equal(ntohl(listen.ipv4.sin_addr.s_addr), INADDR_LOOPBACK);
    assert_int_equal(forward.any.sa_family, AF_UNSPEC);
    assert_true(hl_udp_parse("0.0.0.0:5000, 192.0.2.1:5000", &listen, &forward, NULL));
    assert_int_equal(listen.ipv4.sin_addr.s_addr, INADDR_ANY);
    assert_int_equal(ntohl(forward.ipv4.sin_addr.s_addr), 0xc0000201);
    assert_true(hl_udp_parse("[::1]:1,65535", &listen, &forward, NULL));
    assert_memory_equal(&forward.ipv6.sin6_addr, &in6addr_loopback, sizeof in6addr_loopback);
    assert_int_equal(ntohs(forward.ipv6.sin6_port), 65535);

    static const char *const bad[][2] = {
        {"0", "not LISTEN"},          {"65536", "not LISTEN"},
        {"5000,", "not LISTEN"},      {"1,2,3", "not LISTEN"},
        {":5000", "not LISTEN"},      {"::1:5000", "not LISTEN"},
        {"host:5000", "not LISTEN"},  {"1,[::1]:2", "mixes"},
        {"5000,5000", "back on the"}, {"0.0.0.0:7,7", "back on the"},
        {"1,192.0.2.1:2", "loopback"}};
    for (int index = 0; index < HL_COUNT(bad); index++) {
        hl_error error = {0};
        assert_false(hl_udp_parse(bad[index][0], &listen, &forward, &error));
        assert_holds(error.text, bad[index][1]);
    }
}

static void bad_settings_are_refused(void **state)
{
    (void)state;
    char taken[16];
    int port, fd = open_socket(&port);
    (void)snprintf(taken, sizeof taken, "%d", port);
    assert_refused((hl_traffic_settings){.udp = taken}, "cannot listen");
    assert_refused((hl_traffic_settings){.udp = taken, .tun = "hl0"}, "--tun or --udp");
    assert_refused((hl_traffic_settings){.address = "10.9.0.1/24"}, "--tun NAME");
    assert_refused((hl_traffic_settings){.tun = "sixteen-letters!"}, "cannot name");
    assert_refused((hl_traffic_settings){.tun = "a/b"}, "cannot name");
    static const char *const addresses[] = {"10.9.0.1",     "10.9.0.1/", "10.9.0.1/33",
                                            "10.9.0.1/24x", "10.9.1/24", "fd00::1/129"};
    for (int index = 0; index < HL_COUNT(addresses); index++)
        assert_refused((hl_traffic_settings){.tun = "hl0", .address = addresses[index]},
                       "prefix length");
    close(fd);
}

static hl_traffic *create_in_new_namespace(const char *address, int *fd)
{
    if (access("/dev/net/tun", R_OK | W_OK) != 0 || unshare(CLONE_NEWNET) != 0)
        skip();
    *fd = socket(AF_INET, SOCK_DGRAM, 0);
    struct sockaddr_in any = {.sin_family = AF_INET, .sin_port = htons(7)};
    assert_int_equal(bind(*fd, (struct sockaddr *)&any, sizeof any) |
                         setsockopt(*fd, SOL_SOCKET, SO_BROADCAST, &(int){1}, sizeof(int)),
                     0);
    return create_traffic((hl_traffic_settings){.tun = "hl0", .address = address});
}

/* Returns a bit for each station whose link carried it. */
static int send_across(link_model links[2], int fd, const char *host)
{
    static const uint8_t large[1000];
    struct sockaddr_in to = {.sin_family = AF_INET, .sin_port = htons(7)};
    assert_int_equal(inet_pton(AF_INET, host, &to.sin_addr), 1);
    assert_true(sendto(fd, large, sizeof large, 0, (struct sockaddr *)&to, sizeof to) > 0);
    int carried = 0;
    for (int index = 0; index < 2; index++) {
        uint64_t before = links[index].payloads[0];
        model_run_for(&links[index], 0.2);
        /* The kernel's own few packets, for IPv6, take fewer blocks. */
        carried |= (links[index].payloads[0] - before >= sizeof large / 100) << index;
    }
    return carried;
}

static void a_base_sends_each_packet_to_its_station(void **state)
{
    (void)state;
    int fds[3];
    hl_traffic *base = create_in_new_namespace("10.9.0.1/24", &fds[0]);
    hl_traffic *sibling = create_traffic((hl_traffic_settings){.sibling = base});
    assert_refused((hl_traffic_settings){.tun = "hl0"}, "in use");
    link_model links[] = {link_between(base, create_in_new_namespace("10.9.0.2/24", &fds[1])),
                          link_between(sibling, create_in_new_namespace("10.9.0.3/24", &fds[2]))};
    links[0].paths[0] = links[1].paths[0] = model_clean_path(40, 106);
    assert_holds(status_of(base).warning, "--tun without a key");

    assert_int_equal(send_across(links, fds[0], "10.9.0.3"), 3);
    assert_receives(fds[2], (uint8_t[1000]){0}, 1000);
    (void)send_across(links, fds[2], "10.9.0.1");
    assert_receives(fds[0], (uint8_t[1000]){0}, 1000);
    assert_int_equal(send_across(links, fds[0], "10.9.0.3"), 2);
    (void)send_across(links, fds[1], "10.9.0.1");
    assert_int_equal(send_across(links, fds[0], "10.9.0.2"), 1);
    assert_int_equal(send_across(links, fds[0], "10.9.0.255"), 3);
    hl_traffic_peer_changed(sibling);
    assert_int_equal(send_across(links, fds[0], "10.9.0.2"), 3);
    close_link(&links[0]);
    close_link(&links[1]);
    for (int index = 0; index < HL_COUNT(fds); index++)
        close(fds[index]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(datagrams_cross_both_ways_beside_a_file),
        cmocka_unit_test(an_end_that_cannot_deliver_says_why),
        cmocka_unit_test(sockets_keep_to_loopback_unless_told),
        cmocka_unit_test(bad_settings_are_refused),
        cmocka_unit_test(a_base_sends_each_packet_to_its_station), /* last: it leaves loopback */
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
