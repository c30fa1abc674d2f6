/* Streams cross every kind of link whole, and with little waste. */
#include "tests/modem/traffic/pattern_end.h"

static void finish_and_check(link_model *link, double limit_s)
{
    model_run_to_end(link, limit_s);
    assert_crossed(link, 0);
    if (link->ends[1] && protocol_of(link, 1)->sender)
        assert_crossed(link, 1);
}

/* Bytes resent, over those that were lost or that HARQ declared lost. */
static double resend_ratio(const link_model *link)
{
    return (double)protocol_of(link, 0)->sender->resent_bytes /
           (double)(link->lost_bytes[0] + link->doubted_bytes[0]);
}

/* The share of what the forward path could have carried until the receiver had it all. */
static double utilisation(const link_model *link)
{
    const model_path *path = &link->paths[0];
    double payload_bytes = (path->min_bytes + path->max_bytes) / 2.0 - HL_DATA_HEADER_BYTES;
    double frames = protocol_of(link, 1)->transfers[HL_RECEIVING].ended_s / model_frame_s;
    return (double)end_of(link, 0)->send_length / (payload_bytes * path->blocks * (1 - path->loss) *
                                                   frames * (link->turn_frames ? 0.5 : 1));
}

static void report(const char *name, const link_model *link)
{
    print_message("%s: %.1f%% of capacity, %.3f bytes resent per byte lost, %.2f payloads back per "
                  "frame\n",
                  name, 100 * utilisation(link), link->lost_bytes[0] ? resend_ratio(link) : 0,
                  (double)link->payloads[1] / link->frame);
}

static void every_short_length_crosses(void **state)
{
    (void)state;
    for (int length = 0; length <= 130; length++) {
        link_model link = pattern_link((uint64_t)length, length, NO_STREAM);
        link.paths[0] = link.paths[1] = model_clean_path(1, length % 2 && length < 40 ? 14 : 116);
        finish_and_check(&link, 1);
        pattern_link_release(&link);
    }
}

static void random_links_carry_both_ways(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 150; seed++) {
        hl_random random = {seed};
        int blocks[2] = {1 << hl_random_below(&random, 7), 1 << hl_random_below(&random, 7)};
        link_model link =
            pattern_link(seed, hl_random_below(&random, 5000 * blocks[0]),
                         seed % 2 ? hl_random_below(&random, 5000 * blocks[1]) : NO_STREAM);
        for (int i = 0; i < 2; i++) {
            link.paths[i] = model_rough_path(blocks[i], 0.5 * hl_random_uniform(&random));
            link.paths[i].max_bytes = 14 + hl_random_below(&random, 2) * 582;
        }
        link.harq_limit_frames = 3 + hl_random_below(&random, seed % 5 ? 20 : 450);
        link.turn_frames = seed % 3 ? 0 : link.harq_limit_frames / 2;
        finish_and_check(&link, 600);
        pattern_link_release(&link);
    }
}

static void an_end_transfers_to_itself(void **state)
{
    (void)state;
    link_model link = pattern_link(1, 1000000, 0);
    pattern_end_destroy(link.ends[1]);
    link.ends[1] = NULL;
    link.loopback = true;
    link.paths[0] = model_rough_path(20, 0.3);
    finish_and_check(&link, 10);
    pattern_link_release(&link);
}

static void a_clean_link_wastes_nothing(void **state)
{
    (void)state;
    link_model link = pattern_link(1, 10000000, NO_STREAM);
    finish_and_check(&link, 10);
    report("clean", &link);
    assert_int_equal(protocol_of(&link, 0)->sender->resent_bytes, 0);
    assert_between(utilisation(&link), 0.97, 1);
    assert_between(link.payloads[1], 1, 0.07 * link.frame);
    double done_s = protocol_of(&link, 1)->transfers[HL_RECEIVING].ended_s;
    assert_between(fmax(link.left_s[0], link.left_s[1]) - done_s, 0, 0.35);
    pattern_link_release(&link);
}

static void a_rough_link_resends_only_what_was_lost(void **state)
{
    (void)state;
    link_model link = pattern_link(1, 20000000, NO_STREAM);
    link.paths[0] = model_rough_path(30, 0.3);
    link.paths[0].min_bytes = link.paths[0].max_bytes = 116;
    link.paths[1] = model_rough_path(4, 0.5);
    finish_and_check(&link, 100);
    report("rough", &link);
    assert_between(resend_ratio(&link), 0.9, 1.02);
    assert_between(utilisation(&link), 0.93, 1);
    pattern_link_release(&link);
}

static void changing_sizes_cost_little(void **state)
{
    (void)state;
    link_model link = pattern_link(1, 20000000, NO_STREAM);
    link.paths[0] = link.paths[1] = model_rough_path(30, 0.1);
    finish_and_check(&link, 100);
    report("changing sizes", &link);
    assert_between(utilisation(&link), 0.85, 1);
    pattern_link_release(&link);
}

static void one_small_block_back_keeps_up_with_150_mbps(void **state)
{
    (void)state;
    link_model link = pattern_link(1, 100000000, NO_STREAM);
    link.paths[0] = model_clean_path(808, 116);
    link.paths[0].loss = 0.05;
    link.paths[0].false_ack = 0.01;
    link.paths[1] = model_clean_path(1, 14);
    link.paths[1].loss = 0.5;
    link.harq_limit_frames = 6;
    finish_and_check(&link, 100);
    report("thin return", &link);
    assert_between(resend_ratio(&link), 0.9, 1.02);
    assert_between(utilisation(&link), 0.8, 1);
    pattern_link_release(&link);
}

static void statuses_alone_repair_when_every_ack_is_false(void **state)
{
    (void)state;
    link_model link = pattern_link(1, 10000000, NO_STREAM);
    link.paths[0].loss = 0.2;
    link.paths[0].false_ack = 1;
    link.paths[1] = link.paths[0];
    finish_and_check(&link, 100);
    report("false ACKs", &link);
    assert_between(resend_ratio(&link), 0.9, 1.02);
    assert_between(utilisation(&link), 0.85, 1);
    pattern_link_release(&link);
}

static void radios_that_take_turns_stay_busy(void **state)
{
    (void)state;
    link_model link = pattern_link(1, 30000000, NO_STREAM);
    link.paths[0] = link.paths[1] = model_clean_path(10, 116);
    link.paths[0].loss = link.paths[1].loss = 0.1;
    link.paths[0].false_ack = 0.01;
    link.harq_limit_frames = 440;
    link.turn_frames = 110;
    finish_and_check(&link, 1000);
    report("turns", &link);
    assert_between(resend_ratio(&link), 0.9, 1.02);
    assert_between(utilisation(&link), 0.9, 1);
    pattern_link_release(&link);
}

static void one_small_block_each_way_is_shared(void **state)
{
    (void)state;
    link_model link = pattern_link(1, 100000, 100000);
    link.paths[0] = link.paths[1] = model_clean_path(1, 14);
    link.paths[0].loss = link.paths[1].loss = 0.2;
    finish_and_check(&link, 100);
    report("slow, both ways", &link);
    assert_between(utilisation(&link), 0.88, 1);
    pattern_link_release(&link);
}

/* As if the stream had already run to `offset`. */
static void skip_ahead(const link_model *link, uint64_t offset)
{
    hl_arq_sender *sender = protocol_of(link, 0)->sender;
    hl_arq_receiver *receiver = protocol_of(link, 1)->receiver;
    sender->confirmed = sender->sent = sender->supplied = offset;
    receiver->consumed = receiver->in_order = receiver->highest = offset;
    sender->record_count = sender->expired_count = (UINT64_C(1) << HL_TICKET_DETAIL_BITS) - 1000;
}

static void offsets_sequence_numbers_and_tickets_wrap(void **state)
{
    (void)state;
    uint64_t sequence_wrap = (UINT64_C(3) << 31) - hl_wire_sequence(hl_session_id_between(3, 4), 0);
    const uint64_t wraps[] = {UINT64_C(1) << 25, UINT64_C(1) << 32, UINT64_C(1) << 50,
                              sequence_wrap};
    for (int i = 0; i < HL_COUNT(wraps); i++) {
        link_model link = pattern_link(1, (int64_t)wraps[i] + 1000000, NO_STREAM);
        skip_ahead(&link, wraps[i] - 1000000);
        link.paths[0] = link.paths[1] = model_rough_path(50, 0.2);
        finish_and_check(&link, 10);
        pattern_link_release(&link);
    }
}

static void stalls_at_either_end_outlast_the_timeout(void **state)
{
    (void)state;
    link_model link = pattern_link(1, 3 * (int64_t)HL_WINDOW_BYTES, NO_STREAM);
    link.paths[0] = link.paths[1] = model_rough_path(50, 0.5);
    const hl_arq_receiver *receiver = protocol_of(&link, 1)->receiver;

    end_of(&link, 0)->source_limit = 1001;
    model_run_for(&link, 4 * pattern_timeout_s);
    assert_int_equal(receiver->consumed, 1001);

    end_of(&link, 0)->source_limit = UINT64_MAX;
    end_of(&link, 1)->sink_stalled = true;
    model_run_for(&link, 4 * pattern_timeout_s);
    assert_between(receiver->in_order - 1001, HL_WINDOW_BYTES - HL_STATUS_ROOM_UNIT_BYTES,
                   HL_WINDOW_BYTES);

    end_of(&link, 1)->sink_stalled = false;
    while (receiver->consumed < end_of(&link, 0)->send_length - 500000 && !link.has_left[0])
        model_run_frame(&link);
    end_of(&link, 1)->sink_stalled = true;
    model_run_for(&link, 4 * pattern_timeout_s);
    assert_true(hl_arq_receiver_is_whole(receiver));
    assert_int_equal(protocol_of(&link, 0)->transfers[HL_SENDING].state, HL_TRANSFER_RUNNING);

    end_of(&link, 1)->sink_stalled = false;
    finish_and_check(&link, 10);
    pattern_link_release(&link);
}

static void a_dead_channel_is_survived(void **state)
{
    (void)state;
    link_model link = pattern_link(1, 8000000, NO_STREAM);
    model_run_for(&link, 1);
    link.paths[0].loss = link.paths[1].loss = 1;
    model_run_for(&link, 10);
    link.paths[0].loss = link.paths[1].loss = 0;
    finish_and_check(&link, 7);
    pattern_link_release(&link);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_short_length_crosses),
        cmocka_unit_test(random_links_carry_both_ways),
        cmocka_unit_test(an_end_transfers_to_itself),
        cmocka_unit_test(a_clean_link_wastes_nothing),
        cmocka_unit_test(a_rough_link_resends_only_what_was_lost),
        cmocka_unit_test(changing_sizes_cost_little),
        cmocka_unit_test(one_small_block_back_keeps_up_with_150_mbps),
        cmocka_unit_test(statuses_alone_repair_when_every_ack_is_false),
        cmocka_unit_test(radios_that_take_turns_stay_busy),
        cmocka_unit_test(one_small_block_each_way_is_shared),
        cmocka_unit_test(offsets_sequence_numbers_and_tickets_wrap),
        cmocka_unit_test(stalls_at_either_end_outlast_the_timeout),
        cmocka_unit_test(a_dead_channel_is_survived),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
