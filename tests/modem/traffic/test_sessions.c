/* Meeting, failing and closing, and payloads that do not belong. */
#include "tests/modem/traffic/pattern_end.h"

static const hl_transfer *transfer_of(const link_model *link, int index, hl_transfer_way way)
{
    return &protocol_of(link, index)->transfers[way];
}

static void assert_failed(const link_model *link, int index, hl_transfer_way way,
                          hl_arq_outcome outcome, bool by_peer)
{
    const hl_transfer *transfer = transfer_of(link, index, way);
    assert_int_equal(transfer->state, HL_TRANSFER_FAILED);
    assert_int_equal(transfer->outcome, outcome);
    assert_int_equal(transfer->ended_by_peer, by_peer);
}

/* What is in flight stays in flight, and reaches the new end. */
static void replace_end(link_model *link, int index, pattern_end *end)
{
    pattern_end_destroy(link->ends[index]);
    link->ends[index] = end;
    link->has_left[index] = false;
}

static void only_a_sender_gives_up_waiting(void **state)
{
    (void)state;
    link_model link = pattern_link(1, 1000, NO_STREAM);
    link.paths[0].loss = link.paths[1].loss = 1;
    model_run_for(&link, 10 * pattern_timeout_s);
    assert_failed(&link, 0, HL_SENDING, HL_ARQ_NO_PEER, false);
    assert_near(link.left_s[0], pattern_timeout_s, 0.1);
    assert_int_equal(transfer_of(&link, 1, HL_RECEIVING)->state, HL_TRANSFER_WAITING);

    /* Nor does a peer that sends nothing end the receiver's wait. */
    link.paths[0].loss = link.paths[1].loss = 0;
    replace_end(&link, 0, pattern_end_create(77, NO_STREAM, false));
    model_run_for(&link, 2 * pattern_timeout_s);
    assert_false(link.has_left[0]);
    replace_end(&link, 0, pattern_end_create(78, 1000, false));
    model_run_to_end(&link, 1);
    assert_crossed(&link, 0);
    pattern_link_release(&link);
}

static void a_direction_without_a_receiver_fails_alone(void **state)
{
    (void)state;
    link_model link = pattern_link(1, 1000, 500000);
    replace_end(&link, 1, pattern_end_create(77, 500000, false));
    model_run_to_end(&link, 2);
    assert_failed(&link, 0, HL_SENDING, HL_ARQ_NO_RECEIVER, false);
    assert_crossed(&link, 1);
    pattern_link_release(&link);
}

static void a_link_dead_either_way_fails_both_ends(void **state)
{
    (void)state;
    for (int dead = 0; dead < 2; dead++) {
        link_model link = pattern_link(1, 50000000, NO_STREAM);
        model_run_for(&link, 1);
        link.paths[dead].loss = 1;
        model_run_to_end(&link, 2 * pattern_timeout_s + 1);
        assert_int_equal(transfer_of(&link, 0, HL_SENDING)->outcome, HL_ARQ_TIMED_OUT);
        assert_int_equal(transfer_of(&link, 1, HL_RECEIVING)->outcome, HL_ARQ_TIMED_OUT);
        assert_between(link.left_s[0] - 1, pattern_timeout_s - 0.1, pattern_timeout_s + 1);
        assert_between(link.left_s[1] - 1, pattern_timeout_s - 0.1, pattern_timeout_s + 1);
        pattern_link_release(&link);
    }
}

static void a_restart_fails_both_ends_at_once(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 20; seed++) {
        int restarted = (int)(seed % 2);
        link_model link = pattern_link(seed, 50000000, NO_STREAM);
        link.paths[0] = link.paths[1] = model_rough_path(10, 0.1);
        model_run_for(&link, 1);
        replace_end(&link, restarted,
                    pattern_end_create(1000, restarted ? NO_STREAM : 50000000, restarted));
        model_run_to_end(&link, 2);
        assert_failed(&link, 0, HL_SENDING, HL_ARQ_PEER_RESTARTED, restarted == 0);
        assert_failed(&link, 1, HL_RECEIVING, HL_ARQ_PEER_RESTARTED, restarted == 1);
        pattern_link_release(&link);
    }
}

static void a_restart_under_the_same_identity_fails_too(void **state)
{
    (void)state;
    link_model link = pattern_link(1, 50000000, NO_STREAM);
    model_run_for(&link, 1);
    replace_end(&link, 0, pattern_end_create(protocol_of(&link, 0)->id, 50000000, false));
    model_run_to_end(&link, pattern_timeout_s + 1);
    assert_int_equal(transfer_of(&link, 0, HL_SENDING)->state, HL_TRANSFER_FAILED);
    assert_int_equal(transfer_of(&link, 1, HL_RECEIVING)->state, HL_TRANSFER_FAILED);
    pattern_link_release(&link);
}

static void every_outcome_reaches_the_other_end(void **state)
{
    (void)state;
    for (hl_arq_outcome outcome = HL_ARQ_STOPPED; outcome <= HL_ARQ_UNKNOWN; outcome++)
        for (int teller = 0; teller < 2; teller++) {
            link_model link = pattern_link(outcome, 50000000, NO_STREAM);
            model_run_for(&link, 0.5);
            link.paths[0] = link.paths[1] = model_rough_path(2, 0.5);
            hl_arq_end(protocol_of(&link, teller), teller ? HL_RECEIVING : HL_SENDING, outcome);
            model_run_to_end(&link, 2);
            assert_failed(&link, 1 - teller, teller ? HL_SENDING : HL_RECEIVING, outcome, true);
            pattern_link_release(&link);
        }
}

static void closing_succeeds_when_half_is_lost(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 200; seed++) {
        link_model link = pattern_link(seed, 100, seed % 2 ? 100 : NO_STREAM);
        link.paths[0] = link.paths[1] = model_rough_path(1, 0.5);
        model_run_to_end(&link, 10);
        assert_crossed(&link, 0);
        pattern_link_release(&link);
    }
}

static void a_lost_answer_costs_only_the_linger(void **state)
{
    (void)state;
    link_model link = pattern_link(1, 100, NO_STREAM);
    link.paths[0].lost_types = 1 << HL_MESSAGE_RESULT;
    link.paths[0].false_ack = 1;
    model_run_to_end(&link, 3.5);
    assert_crossed(&link, 0);
    pattern_link_release(&link);
}

static void a_receiver_stays_while_its_sender_asks(void **state)
{
    (void)state;
    for (int heals = 0; heals < 2; heals++) {
        link_model link = pattern_link(1, 100, NO_STREAM);
        link.paths[1].lost_types = 1 << HL_MESSAGE_RESULT;
        model_run_for(&link, pattern_timeout_s / 2);
        if (heals)
            link.paths[1].lost_types = 0;
        model_run_to_end(&link, pattern_timeout_s / 2 + 1);
        assert_int_equal(transfer_of(&link, 1, HL_RECEIVING)->state, HL_TRANSFER_DONE);
        assert_int_equal(transfer_of(&link, 0, HL_SENDING)->state,
                         heals ? HL_TRANSFER_DONE : HL_TRANSFER_FAILED);
        pattern_link_release(&link);
    }
}

static void the_next_sender_waits_for_the_next_receiver(void **state)
{
    (void)state;
    link_model link = pattern_link(1, 100, NO_STREAM);
    link.paths[0].lost_types = 1 << HL_MESSAGE_RESULT;
    link.paths[0].false_ack = 1;
    model_run_for(&link, 1);
    assert_true(link.has_left[0] && !link.has_left[1]);
    link.paths[0].lost_types = 0;
    replace_end(&link, 0, pattern_end_create(77, 2000, false));
    model_run_for(&link, 5);
    assert_true(!link.has_left[0] && link.has_left[1]);
    replace_end(&link, 1, pattern_end_create(78, NO_STREAM, true));
    model_run_to_end(&link, 1);
    assert_crossed(&link, 0);
    pattern_link_release(&link);
}

/* The bytes are those of modem/traffic/wire.h, but for the version. */
static void another_version_is_told_apart(void **state)
{
    (void)state;
    link_model link = pattern_link(1, 100, NO_STREAM);
    const uint8_t hello[] = {1, 'H', 'Q', 'L', 2, 0x02, 0xaa, 0xbb, 0xcc, 0xdd, 0, 0, 0, 3};
    const uint8_t answer[] = {1, 'H', 'Q', 'L', 1, 0x05, 0, 0, 0, 3, 0xaa, 0xbb, 0xcc, 0xdd};
    hl_arq_deliver(protocol_of(&link, 0), hello, sizeof hello);
    assert_failed(&link, 0, HL_SENDING, HL_ARQ_OTHER_VERSION, false);
    uint8_t payload[sizeof answer];
    uint32_t ticket;
    assert_true(hl_arq_next_payload(protocol_of(&link, 0), payload, sizeof payload, &ticket));
    assert_memory_equal(payload, answer, sizeof answer);
    pattern_link_release(&link);
}

enum { RECORDED_PAYLOADS = 2000 };

static struct {
    uint8_t bytes[MODEL_MAX_PAYLOAD_BYTES];
    size_t size;
} recorded[RECORDED_PAYLOADS];
static int recorded_count;

static bool next_and_record(void *end, uint8_t *payload, size_t size, uint32_t *ticket)
{
    if (!pattern_next(end, payload, size, ticket))
        return false;
    memcpy(recorded[recorded_count % RECORDED_PAYLOADS].bytes, payload, size);
    recorded[recorded_count++ % RECORDED_PAYLOADS].size = size;
    return true;
}

static const model_calls recording_calls = {pattern_advance, next_and_record, pattern_settle,
                                            pattern_deliver, pattern_is_finished};

static model_event *replay_one(link_model *link)
{
    int index = hl_random_below(&link->random, hl_min(recorded_count, RECORDED_PAYLOADS));
    size_t size = recorded[index].size;
    model_event *event = model_schedule(link, 1, hl_random_below(&link->random, 2), size);
    memcpy(event->payload, recorded[index].bytes, size);
    return event;
}

static void an_earlier_transfer_does_not_disturb(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 10; seed++) {
        recorded_count = 0;
        link_model link = pattern_link(seed, 2000, NO_STREAM);
        link.calls = &recording_calls;
        model_run_to_end(&link, 1);
        pattern_link_release(&link);

        link = pattern_link(100 + seed, 500000, NO_STREAM);
        while (!model_is_deserted(&link) && model_time_s(&link) < 10) {
            for (int i = 0; i < 10; i++)
                replay_one(&link);
            model_run_frame(&link);
        }
        assert_crossed(&link, 0);
        pattern_link_release(&link);
    }
}

static void assert_consistent(const hl_arq *protocol)
{
    const hl_arq_sender *sender = protocol->sender;
    const hl_arq_receiver *receiver = protocol->receiver;
    assert_in_range(sender->sent, sender->confirmed, sender->supplied);
    assert_in_range(receiver->in_order, receiver->consumed, receiver->highest);
    assert_true(receiver->highest <= receiver->consumed + HL_WINDOW_BYTES);
}

static void inject_garbage(link_model *link, bool mutates)
{
    hl_random *random = &link->random;
    if (mutates && recorded_count > 0) {
        /* Damaged copies of true payloads pass the tag and reach the parsers behind it. */
        model_event *event = replay_one(link);
        for (int flips = hl_random_below(random, 4); flips >= 0; flips--)
            event->payload[hl_random_below(random, HL_MIN_TRAFFIC_PAYLOAD_BYTES)] ^=
                (uint8_t)(1 << hl_random_below(random, 8));
        hl_arq_settle(protocol_of(link, event->end), (uint32_t)hl_random_bits(random), false);
        return;
    }
    size_t size = (size_t)hl_random_below(random, MODEL_MAX_PAYLOAD_BYTES + 1);
    model_event *event = model_schedule(link, 1, hl_random_below(random, 2), size);
    hl_random_fill(random, event->payload, size);
}

static void garbage_never_passes_for_a_stream(void **state)
{
    (void)state;
    int done_count[2] = {0}, run_count = 200;
    for (int run = 0; run < run_count; run++) {
        bool mutates = run % 2;
        recorded_count = 0;
        link_model link = pattern_link((uint64_t)run, 100000, 20000);
        link.calls = &recording_calls;
        link.paths[0] = link.paths[1] = model_rough_path(4, 0.2);
        while (!model_is_deserted(&link) && model_time_s(&link) < 3) {
            for (int i = 0; i < (mutates ? 1 + run % 5 : 10); i++)
                inject_garbage(&link, mutates);
            model_run_frame(&link);
            assert_consistent(protocol_of(&link, 0));
            assert_consistent(protocol_of(&link, 1));
        }
        for (int from = 0; from < 2; from++)
            if (transfer_of(&link, from, HL_SENDING)->state == HL_TRANSFER_DONE) {
                assert_crossed(&link, from);
                done_count[mutates]++;
            }
        pattern_link_release(&link);
    }
    assert_between(done_count[false], 0.9 * run_count, run_count);
    assert_between(done_count[true], 1, run_count - 1);
}

static void a_clock_that_steps_back_delays_nothing(void **state)
{
    (void)state;
    pattern_end *end = pattern_end_create(1, 100, false);
    const double air_times_s[] = {5000, 5020, 0, NAN, 9};
    for (int i = 0; i < HL_COUNT(air_times_s); i++)
        hl_arq_advance(&end->protocol, air_times_s[i], NAN);
    assert_false(end->protocol.finished);
    hl_arq_advance(&end->protocol, 10.5, 0.05);
    assert_true(end->protocol.finished);
    pattern_end_destroy(end);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_a_sender_gives_up_waiting),
        cmocka_unit_test(a_direction_without_a_receiver_fails_alone),
        cmocka_unit_test(a_link_dead_either_way_fails_both_ends),
        cmocka_unit_test(a_restart_fails_both_ends_at_once),
        cmocka_unit_test(a_restart_under_the_same_identity_fails_too),
        cmocka_unit_test(every_outcome_reaches_the_other_end),
        cmocka_unit_test(closing_succeeds_when_half_is_lost),
        cmocka_unit_test(a_lost_answer_costs_only_the_linger),
        cmocka_unit_test(a_receiver_stays_while_its_sender_asks),
        cmocka_unit_test(the_next_sender_waits_for_the_next_receiver),
        cmocka_unit_test(another_version_is_told_apart),
        cmocka_unit_test(an_earlier_transfer_does_not_disturb),
        cmocka_unit_test(garbage_never_passes_for_a_stream),
        cmocka_unit_test(a_clock_that_steps_back_delays_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
