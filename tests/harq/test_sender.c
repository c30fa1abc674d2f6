#include "harq/sender.h"

#include <stdlib.h>
#include <string.h>

#include "tests/support/check.h"

enum { COLUMNS = 48, SUBFRAMES = 2, ROWS = SUBFRAMES * HL_SUBFRAME_SYMBOLS * COLUMNS };

static struct {
    hl_harq_sender *sender;
    hl_format format;
    hl_row rows[ROWS];
    hl_row_allocator allocator;
    hl_schedule schedule;
    int burst_number;
    uint32_t fetched;
    int settled[2]; /* failed, acked */
    uint8_t times_settled[1 << 16];
} rig;

static hl_payload_kind fetch(void *context, uint8_t *payload, int size, uint32_t *ticket)
{
    (void)context;
    *ticket = rig.fetched++;
    memset(payload, (uint8_t)*ticket, (size_t)size);
    return HL_PAYLOAD_DATA;
}

static void settle(void *context, uint32_t ticket, bool acked)
{
    (void)context;
    rig.settled[acked]++;
    assert_int_equal(rig.times_settled[ticket]++, 0);
}

static void open_rig(const char *scheme)
{
    hl_harq_sender_destroy(rig.sender);
    memset(&rig, 0, sizeof rig);
    rig.sender =
        hl_harq_sender_create(&(hl_harq_sender_settings){.fetch = fetch, .settle = settle});
    rig.format = (hl_format){.mcs = {4, HL_RATE_1_2},
                             .block_size = (uint8_t)hl_block_size_index(960),
                             .tx_antennas = 1,
                             .streams = 1,
                             .max_transmissions = 4};
    assert_true(hl_scheme_parse(scheme, &rig.format.scheme, NULL));
    hl_numerology numerology;
    assert_true(hl_numerology_init(&numerology, 10, 8, NULL));
    hl_rows_locate(&numerology, HL_ORDER_LOCALIZED, 0, ROWS, rig.rows);
}

static int fill(void)
{
    hl_burst_offer offer = {.rows = {rig.rows, ROWS, ROWS / SUBFRAMES},
                            .formats = &rig.format,
                            .format_count = 1,
                            .allocator = &rig.allocator,
                            .schedule = &rig.schedule,
                            .burst_number = rig.burst_number % HL_BURST_NUMBERS,
                            .time_s = 0.005 * rig.burst_number,
                            .outage_s = 0.1};
    hl_rows_reset(&rig.allocator, ROWS);
    hl_harq_sender_begin(rig.sender, &offer);
    while (hl_harq_sender_add(rig.sender, &offer))
        ;
    hl_harq_sender_finish(rig.sender, &offer);
    for (int index = 0, end_row = 0; index < rig.schedule.block_count; index++) {
        const hl_scheduled_block *block = &rig.schedule.blocks[index];
        assert_in_range(block->first_row, end_row, ROWS);
        end_row = block->first_row + hl_format_rows(&rig.format, &block->transmission);
        assert_in_range(end_row, 1, ROWS);
        assert_int_equal(hl_harq_sender_payload(rig.sender, block->sequence)[5],
                         (uint8_t)block->sequence);
    }
    return rig.burst_number++;
}

/* ACKs every block of the last burst but one. */
static void nack_only(int failed)
{
    hl_verdict verdicts[ROWS] = {{0}};
    for (int index = 0; index < rig.schedule.block_count; index++)
        verdicts[index].outcome =
            (int)rig.schedule.blocks[index].sequence == failed ? HL_OUTCOME_NACK : HL_OUTCOME_ACK;
    hl_harq_sender_report(rig.sender, rig.burst_number - 1, verdicts, rig.schedule.block_count,
                          0.005 * rig.burst_number);
}

/* Its first row is -1 if the burst lacks it. */
static hl_scheduled_block find(uint32_t sequence)
{
    for (int index = 0; index < rig.schedule.block_count; index++)
        if (rig.schedule.blocks[index].sequence == sequence)
            return rig.schedule.blocks[index];
    return (hl_scheduled_block){.first_row = -1};
}

static void a_block_keeps_its_rows_until_it_is_given_up(void **state)
{
    (void)state;
    open_rig("chase");
    for (int number = 0; number < 4; number++) {
        (void)fill();
        assert_int_equal(rig.schedule.block_count, ROWS / 30);
        assert_int_equal(find(7).first_row, 7 * 30);
        assert_int_equal(find(7).transmission.number, number);
        nack_only(7);
    }
    (void)fill();
    assert_int_equal(find(7).first_row, -1);
    assert_int_equal(rig.settled[false], 1);
}

static void freq_hop_moves_each_transmission_far_from_the_others(void **state)
{
    (void)state;
    open_rig("freq-hop");
    int columns[4];
    for (int number = 0; number < 4; number++) {
        (void)fill();
        columns[number] = find(2).first_row / HL_SUBFRAME_SYMBOLS % COLUMNS;
        for (int earlier = 0; earlier < number; earlier++)
            assert_between(fabs(remainder(columns[number] - columns[earlier], COLUMNS)),
                           COLUMNS / 6.0, COLUMNS);
        nack_only(2);
    }
}

static void missing_reports_count_as_no_feedback(void **state)
{
    (void)state;
    open_rig("chase");
    (void)fill();
    (void)fill();
    nack_only(-1);
    const hl_transmission_tally *first =
        &hl_harq_sender_tally(rig.sender)->schemes[0].transmissions[0];
    assert_int_equal(first->outcomes[HL_OUTCOME_SILENCE], ROWS / 30);
    assert_int_equal(first->outcomes[HL_OUTCOME_ACK], ROWS / 30);
    /* With no report at all, the timer does the same. */
    for (int burst = 0; burst < 100; burst++)
        (void)fill();
    assert_between(rig.settled[false], 19, INFINITY);
}

static void an_outage_is_no_part_of_the_round_trip(void **state)
{
    (void)state;
    open_rig("chase");
    (void)fill();
    nack_only(0);
    (void)fill();
    double patience_s = hl_harq_sender_patience_s(rig.sender);
    assert_near(hl_harq_sender_round_trip_s(rig.sender), 0.005, 1e-9);
    rig.burst_number += 10 * HL_BURST_NUMBERS;
    nack_only(0);
    (void)fill();
    assert_near(hl_harq_sender_round_trip_s(rig.sender), 0.005, 1e-9);
    assert_near(hl_harq_sender_patience_s(rig.sender), patience_s, 1e-9);
}

static void no_feedback_however_wrong_loses_a_payload(void **state)
{
    (void)state;
    open_rig("ici-retx");
    hl_random random = {3};
    for (int burst = 0; burst < 3000; burst++) {
        hl_verdict verdicts[24];
        for (int index = 0; index < HL_COUNT(verdicts); index++)
            verdicts[index] =
                (hl_verdict){.outcome = (uint8_t)hl_random_below(&random, 3), .alternative = 200};
        int number = fill() + HL_BURST_NUMBERS + 2 - hl_random_below(&random, 8);
        hl_harq_sender_report(rig.sender, number % HL_BURST_NUMBERS, verdicts,
                              hl_random_below(&random, 25), 0.005 * burst);
    }
    assert_between(rig.fetched, 2000, HL_COUNT(rig.times_settled));
    for (uint32_t ticket = 0; ticket < rig.fetched / 2; ticket++)
        assert_int_equal(rig.times_settled[ticket], 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_block_keeps_its_rows_until_it_is_given_up),
        cmocka_unit_test(freq_hop_moves_each_transmission_far_from_the_others),
        cmocka_unit_test(missing_reports_count_as_no_feedback),
        cmocka_unit_test(an_outage_is_no_part_of_the_round_trip),
        cmocka_unit_test(no_feedback_however_wrong_loses_a_payload),
    };
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    hl_harq_sender_destroy(rig.sender);
    return failures;
}
