/* The queue, the packer and the unpacker, with no threads, over the model of HARQ. */
#include "modem/traffic/packets/packer.h"
#include "modem/traffic/packets/routes.h"
#include "modem/traffic/packets/unpacker.h"
#include "tests/modem/traffic/link_model.h"

#include <netinet/in.h>
#include <stdio.h>

enum { FLOWS = 2, BULK = 0, PING = 1, LABEL_BYTES = 9 };

typedef struct {
    hl_traffic_timers timers;
    hl_packer packer;
    hl_unpacker unpacker;
    bool sends_tcp;
    uint32_t offered[FLOWS], expected[FLOWS], delivered[FLOWS];
    uint64_t delivered_bytes;
    double longest_delay_s[FLOWS];
} packet_end;

static uint8_t scratch[HL_MAX_PACKET_BYTES];

/* A packet is its flow, its number, the time in ms, and bytes that follow from the number. */
static void offer(packet_end *end, int flow, size_t size)
{
    uint32_t number = end->offered[flow]++;
    hl_random_fill(&(hl_random){number}, scratch, size);
    scratch[0] = (uint8_t)flow;
    hl_wire_put(scratch + 1, 4, number);
    hl_wire_put(scratch + 5, 4, (uint64_t)llround(end->timers.now_s * 1000));
    hl_flow_queue_push(&end->packer.queue, &end->timers,
                       (hl_flow_id){(uint32_t)flow, !end->sends_tcp}, scratch, size);
}

static void check_packet(void *owner, hl_packet_kind kind, const uint8_t *packet, size_t size)
{
    packet_end *end = owner;
    assert_int_equal(kind, HL_PACKET_DATAGRAM);
    assert_true(size >= LABEL_BYTES && packet[0] < FLOWS);
    int flow = packet[0];
    uint32_t number = (uint32_t)hl_wire_get(packet + 1, 4);
    hl_random_fill(&(hl_random){number}, scratch, size);
    assert_true(memcmp(packet + LABEL_BYTES, scratch + LABEL_BYTES, size - LABEL_BYTES) == 0);
    assert_true(number >= end->expected[flow]);
    end->expected[flow] = number + 1;
    end->delivered[flow]++;
    end->delivered_bytes += size;
    end->longest_delay_s[flow] = fmax(
        end->longest_delay_s[flow], end->timers.now_s - (double)hl_wire_get(packet + 5, 4) / 1000);
}

static void advance(void *self, double air_time_s, double harq_limit_s)
{
    packet_end *end = self;
    end->timers.now_s = air_time_s;
    end->timers.harq_limit_s = harq_limit_s;
    hl_packer_advance(&end->packer, &end->timers);
    hl_unpacker_advance(&end->unpacker, &end->timers);
}

static bool next_payload(void *self, uint8_t *payload, size_t size, uint32_t *ticket)
{
    packet_end *end = self;
    return hl_packer_next_payload(&end->packer, &end->timers, payload, size, ticket);
}

static void settle(void *self, uint32_t ticket, bool acked)
{
    hl_packer_settle(&((packet_end *)self)->packer, ticket, acked);
}

static void deliver(void *self, const uint8_t *payload, size_t size)
{
    packet_end *end = self;
    hl_unpacker_take(&end->unpacker, &end->timers, payload, size);
}

static bool is_finished(void *self)
{
    (void)self;
    return false;
}

static packet_end *create_end(uint32_t first_offset)
{
    packet_end *end = calloc(1, sizeof *end);
    assert_non_null(end);
    hl_packer_init(&end->packer, HL_PACKET_DATAGRAM, first_offset);
    end->unpacker.handler = check_packet;
    end->unpacker.owner = end;
    return end;
}

/* End 0 sends. Its offsets wrap on the air soon after the start. */
static link_model open_link(model_path path, uint64_t seed)
{
    static const model_calls calls = {advance, next_payload, settle, deliver, is_finished};
    link_model link = {.calls = &calls,
                       .ends = {create_end(UINT32_MAX - 5000), create_end(0)},
                       .paths = {path},
                       .harq_limit_frames = 8,
                       .random = {seed}};
    model_run_frame(&link);
    return link;
}

static void close_link(link_model *link)
{
    free(link->ends[0]);
    free(link->ends[1]);
    model_release(link);
}

static void offer_for(link_model *link, int frames, int packets_per_frame, int largest_bytes)
{
    for (int frame = 0; frame < frames; frame++) {
        for (int count = 0; count < packets_per_frame; count++)
            offer(link->ends[0], BULK,
                  LABEL_BYTES +
                      (size_t)hl_random_below(&link->random, largest_bytes - LABEL_BYTES + 1));
        model_run_frame(link);
    }
}

static void blocks_are_as_documented(void **state)
{
    (void)state;
    packet_end *end = create_end(0x1234567);
    hl_packer_offer(&end->packer, &end->timers, 0, (const uint8_t *)"abcdefg", 7);
    hl_packer_offer(&end->packer, &end->timers, 0, (const uint8_t *)"h", 1);
    uint8_t payload[14];
    uint32_t ticket;
    assert_true(next_payload(end, payload, sizeof payload, &ticket));
    assert_memory_equal(payload, "\x20\x40\x01\x23\x45\x67\2\0\7abcde", sizeof payload);
    /* Eight bytes are open, and a packet starts at the third. */
    assert_true(next_payload(end, payload, sizeof payload, &ticket));
    assert_memory_equal(payload, "\x24\x40\x21\x23\x45\157fg\2\0\1h\0\0", sizeof payload);
    assert_false(next_payload(end, payload, sizeof payload, &ticket));
    free(end);
}

static void small_packets_share_a_block(void **state)
{
    (void)state;
    link_model link = open_link(model_clean_path(50, 596), 1);
    offer_for(&link, 1, 49, LABEL_BYTES);
    model_run_for(&link, 0.05);
    assert_int_equal(link.payloads[0], 1);
    assert_int_equal(((packet_end *)link.ends[1])->delivered[BULK], 49);
    close_link(&link);
}

static void what_harq_gives_up_is_sent_again(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 4; seed++) {
        model_path path = model_rough_path(40, 0.15);
        path.false_ack = 0;
        link_model link = open_link(path, seed);
        packet_end *sender = link.ends[0], *receiver = link.ends[1];
        offer(sender, PING, HL_MAX_PACKET_BYTES);
        model_run_for(&link, 0.1);
        offer_for(&link, 1200, 5, 1500);
        model_run_for(&link, 1);
        assert_int_equal(receiver->delivered[PING], 1);
        assert_between(receiver->delivered[BULK], 5990, 6000);
        assert_true(sender->packer.resent_blocks > link.payloads[0] / 10);
        close_link(&link);
    }
}

static void a_false_ack_costs_few_packets_and_a_bounded_wait(void **state)
{
    (void)state;
    model_path path = model_clean_path(40, 116);
    path.loss = 0.002;
    path.false_ack = 1;
    link_model link = open_link(path, 5);
    packet_end *receiver = link.ends[1];
    offer_for(&link, 2000, 3, 1500);
    model_run_for(&link, 1);
    uint64_t lost_blocks = link.lost_bytes[0] / 116;
    assert_between(receiver->unpacker.gaps, 0.8 * (double)lost_blocks, lost_blocks);
    assert_between(6000 - receiver->delivered[BULK], 50, 1.5 * (double)lost_blocks);
    assert_between(receiver->longest_delay_s[BULK], 0.04, 0.15);
    close_link(&link);
}

static void a_hole_at_the_end_is_given_up_in_time(void **state)
{
    (void)state;
    link_model link = open_link(model_clean_path(1, 116), 1);
    packet_end *sender = link.ends[0], *receiver = link.ends[1];
    uint8_t payload[116];
    uint32_t ticket;
    offer(sender, BULK, 20);
    assert_true(next_payload(sender, payload, sizeof payload, &ticket));
    offer(sender, BULK, 20);
    model_run_for(&link, 0.29);
    assert_int_equal(receiver->delivered[BULK], 0);
    model_run_for(&link, 0.1);
    assert_int_equal(receiver->delivered[BULK], 1);
    /* By now the first is not worth sending again. */
    settle(sender, ticket, false);
    assert_false(next_payload(sender, payload, sizeof payload, &ticket));
    close_link(&link);
}

static void nothing_stale_follows_an_outage(void **state)
{
    (void)state;
    link_model link = open_link(model_clean_path(40, 116), 2);
    packet_end *sender = link.ends[0], *receiver = link.ends[1];
    offer_for(&link, 100, 2, 1500);
    link.paths[0].loss = 1;
    offer_for(&link, 2000, 2, 1500);
    link.paths[0].loss = 0;
    offer_for(&link, 400, 2, 1500);
    uint32_t before = receiver->delivered[BULK];
    offer_for(&link, 100, 2, 1500);
    model_run_for(&link, 0.1);
    assert_between(receiver->delivered[BULK] - before, 200, 220);
    assert_int_equal(receiver->expected[BULK], sender->offered[BULK]);
    assert_between(receiver->longest_delay_s[BULK], 0, 1.5);
    close_link(&link);
}

static void a_restarted_sender_is_followed_without_notice(void **state)
{
    (void)state;
    link_model link = open_link(model_clean_path(40, 116), 3);
    packet_end *receiver = link.ends[1];
    const uint32_t first_offsets[] = {0x5000000, 0x2000000}; /* ahead, then behind */
    for (int run = 0; run < HL_COUNT(first_offsets); run++) {
        offer_for(&link, 10, 2, 1500);
        model_run_for(&link, 0.5);
        free(link.ends[0]);
        link.ends[0] = create_end(first_offsets[run]);
        model_run_frame(&link);
        receiver->expected[BULK] = receiver->delivered[BULK] = 0;
        offer_for(&link, 10, 2, 1500);
        model_run_for(&link, 0.1);
        assert_int_equal(receiver->delivered[BULK], 20);
    }
    close_link(&link);
}

static void a_ping_passes_a_flood(void **state)
{
    (void)state;
    link_model link = open_link(model_clean_path(40, 116), 4);
    packet_end *sender = link.ends[0], *receiver = link.ends[1];
    for (int ping = 0; ping < 40; ping++) {
        offer(sender, PING, 84);
        offer_for(&link, 10, 60, 1500);
    }
    assert_int_equal(receiver->delivered[PING], 40);
    assert_between(receiver->longest_delay_s[PING], 0, 0.045); /* the model's longest delay */
    assert_true(sender->packer.queue.dropped > 10000);
    assert_between(receiver->delivered_bytes, 0.95 * 400 * 40 * 110, 400 * 40 * 110);
    close_link(&link);
}

/* A sender that acts as TCP Reno does. */
static double mean_wait_of_reno_s(bool is_known_as_tcp)
{
    link_model link = open_link(model_clean_path(40, 116), 6);
    packet_end *sender = link.ends[0], *receiver = link.ends[1];
    sender->sends_tcp = is_known_as_tcp;
    double window = 10, delay_sum_s = 0;
    uint32_t seen = 0, seen_lost = 0, recovered_at = 0;
    enum { FRAMES = 4000 };
    for (int frame = 0; frame < FRAMES; frame++) {
        uint32_t lost = receiver->expected[BULK] - receiver->delivered[BULK];
        window += (receiver->delivered[BULK] - seen) / window;
        if (lost > seen_lost && receiver->expected[BULK] > recovered_at) {
            window /= 2;
            recovered_at = sender->offered[BULK];
        }
        seen = receiver->delivered[BULK];
        seen_lost = lost;
        while (sender->offered[BULK] - receiver->expected[BULK] < window)
            offer(sender, BULK, 1500);
        model_run_frame(&link);
        delay_sum_s += sender->packer.queue.delay_s;
    }
    double use = (double)receiver->delivered_bytes / (FRAMES * 40 * 110);
    printf("use %.3f, mean wait in the queue %.1f ms\n", use, 1000 * delay_sum_s / FRAMES);
    assert_between(use, 0.88, 1);
    close_link(&link);
    return delay_sum_s / FRAMES;
}

static void a_responsive_flow_fills_the_link_with_a_short_queue(void **state)
{
    (void)state;
    assert_between(mean_wait_of_reno_s(true), 0.002, 0.025);
    assert_between(mean_wait_of_reno_s(false), 0.002, 0.1); /* as in a tunnel */
}

/* A key frame that takes the link 0.6 s comes every 2 s, and the whole load is 80%. */
static void offer_video(link_model *link)
{
    for (int frame = 0; frame < 2000; frame++) {
        for (int count = frame % 400 ? 1 : 241; count > 0; count--)
            offer(link->ends[0], BULK, 1097);
        model_run_frame(link);
    }
    model_run_for(link, 1);
}

static void bursts_that_the_link_can_clear_lose_nothing(void **state)
{
    (void)state;
    link_model link = open_link(model_clean_path(20, 116), 7);
    packet_end *sender = link.ends[0], *receiver = link.ends[1];
    offer_video(&link);
    assert_int_equal(receiver->delivered[BULK], sender->offered[BULK]);
    assert_between(receiver->longest_delay_s[BULK], 0.6, 0.65);

    /* Of each key frame, what the link can send within the limit gets through. */
    sender->packer.queue.max_delay_s = 0.2;
    receiver->longest_delay_s[BULK] = 0;
    offer_video(&link);
    assert_between(receiver->longest_delay_s[BULK], 0.2, 0.25);
    assert_near(sender->packer.queue.dropped, 5 * 160, 20);
    close_link(&link);
}

/* A ping of 30 kB is 21 fragments, and is lost with any of them. They leave here at 1 Mbit/s. */
static void only_tcp_loses_part_of_a_short_burst(void **state)
{
    (void)state;
    static const uint8_t PROTOCOLS[] = {IPPROTO_ICMP, IPPROTO_UDP, IPPROTO_TCP};
    for (int index = 0; index < HL_COUNT(PROTOCOLS); index++) {
        packet_end *end = create_end(0);
        end->packer.kind = HL_PACKET_IP;
        const uint8_t packet[1500] = {0x45, [9] = PROTOCOLS[index]};
        for (int count = 0; count < 21; count++)
            hl_packer_offer(&end->packer, &end->timers, 0, packet, sizeof packet);
        while (hl_flow_queue_pop(&end->packer.queue, &end->timers, scratch, &(size_t){0}))
            end->timers.now_s += 0.012;
        assert_int_equal(end->packer.queue.dropped > 0, PROTOCOLS[index] == IPPROTO_TCP);
        free(end);
    }
}

/* RFC 8289: the first drop comes an interval late, and the nth an interval / sqrt(n - 1) after. */
static void drops_follow_codels_control_law(void **state)
{
    (void)state;
    packet_end *end = create_end(0);
    hl_flow_queue *queue = &end->packer.queue;
    end->sends_tcp = true;
    for (int count = 0; count < 1000; count++)
        offer(end, BULK, 1000);
    double due_s = 0.015 + 0.1;
    for (int ms = 0; ms < 600; ms++) {
        uint64_t before = queue->dropped;
        end->timers.now_s = ms / 1000.0;
        assert_true(hl_flow_queue_pop(queue, &end->timers, scratch, &(size_t){0}));
        if (queue->dropped == before)
            continue;
        assert_near(end->timers.now_s, due_s, 0.0021);
        due_s += 0.1 / sqrt((double)queue->dropped);
    }
    assert_int_equal(queue->dropped, 10);
    free(end);
}

static hl_ip_flow flow_between(uint8_t source, uint8_t destination_first, uint8_t destination)
{
    const uint8_t packet[24] = {0x45, [9] = 6, [12] = 10,   0, 0, source, destination_first,
                                0,    0,       destination, 1, 2, 3,      4};
    hl_ip_flow flow;
    assert_true(hl_ip_read_flow(packet, sizeof packet, &flow));
    assert_memory_equal(flow.ports, "\1\2\3\4", 4);
    assert_false(hl_ip_read_flow(packet, 19, &(hl_ip_flow){0}));
    return flow;
}

static int station_for(const hl_routes *routes, uint8_t first, uint8_t last)
{
    hl_ip_flow flow = flow_between(1, first, last);
    return hl_routes_find(routes, &flow);
}

static void addresses_are_learnt(void **state)
{
    (void)state;
    static hl_routes routes;
    for (int host = 0; host < HL_ROUTES; host++) {
        assert_int_equal(station_for(&routes, 10, (uint8_t)host), HL_ALL_STATIONS);
        hl_ip_flow flow = flow_between((uint8_t)host, 10, 1);
        hl_routes_learn(&routes, &flow, host % 8);
    }
    hl_ip_flow flow = flow_between(0, 10, 1);
    hl_routes_learn(&routes, &flow, 5);
    const uint8_t ipv6[40] = {0x60, [8] = 0xfd, [23] = 2, [24] = 0xfd, [39] = 2};
    assert_true(hl_ip_read_flow(ipv6, sizeof ipv6, &flow));
    hl_routes_learn(&routes, &flow, 7);
    assert_int_equal(hl_routes_find(&routes, &flow), 7);
    assert_int_equal(station_for(&routes, 10, 0), 5);
    assert_int_equal(station_for(&routes, 10, 1), HL_ALL_STATIONS); /* silent longest */
    assert_int_equal(station_for(&routes, 10, 2), 2);

    /* No station can claim a multicast address. */
    flow = flow_between(1, 224, 1);
    memcpy(flow.source, flow.destination, sizeof flow.source);
    hl_routes_learn(&routes, &flow, 3);
    assert_int_equal(station_for(&routes, 224, 1), HL_ALL_STATIONS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(blocks_are_as_documented),
        cmocka_unit_test(small_packets_share_a_block),
        cmocka_unit_test(what_harq_gives_up_is_sent_again),
        cmocka_unit_test(a_false_ack_costs_few_packets_and_a_bounded_wait),
        cmocka_unit_test(a_hole_at_the_end_is_given_up_in_time),
        cmocka_unit_test(nothing_stale_follows_an_outage),
        cmocka_unit_test(a_restarted_sender_is_followed_without_notice),
        cmocka_unit_test(a_ping_passes_a_flood),
        cmocka_unit_test(a_responsive_flow_fills_the_link_with_a_short_queue),
        cmocka_unit_test(bursts_that_the_link_can_clear_lose_nothing),
        cmocka_unit_test(only_tcp_loses_part_of_a_short_burst),
        cmocka_unit_test(drops_follow_codels_control_law),
        cmocka_unit_test(addresses_are_learnt),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
