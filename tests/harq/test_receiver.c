/* The table of receiving HARQ processes, fed with bursts that have no map or OFDM. */
#include "harq/receiver.h"

#include "tests/harq/flat_link.h"

enum { SESSION = 77, ROOMY_BYTES = 4 << 20, MOST_DELIVERIES = 4096 };

/* At the weak SNR one reception never decodes, and two always do. */
#define WEAK_DB 4.7
#define STRONG_DB 15.0

static struct {
    flat_link *link;
    hl_harq_receiver *receiver;
    hl_schedule schedule;
    hl_heard_blocks heard;
    hl_verdict verdicts[HL_MAX_BURST_BLOCKS];
    uint32_t delivered[MOST_DELIVERIES];
    int delivery_count;
    uint64_t history; /* a hash of every callback and verdict, in order */
} rig;

static void remember(const void *data, size_t size)
{
    for (size_t index = 0; index < size; index++)
        rig.history = hl_seed_derive(rig.history, ((const uint8_t *)data)[index]);
}

static void make_payload(const hl_format *format, uint32_t sequence, uint8_t *payload)
{
    hl_test_payload(SESSION, sequence, payload, hl_format_payload_bytes(format));
    if (!format->test_traffic)
        memcpy(payload, &sequence, sizeof sequence);
}

static void deliver(void *context, const uint8_t *payload, int size)
{
    (void)context;
    uint32_t sequence = 0;
    uint8_t expected[HL_MAX_BLOCK_BYTES];
    memcpy(&sequence, payload, sizeof sequence);
    make_payload(&rig.schedule.formats[0], sequence, expected);
    assert_memory_equal(payload, expected, (size_t)size);
    assert_in_range(rig.delivery_count, 0, MOST_DELIVERIES - 1);
    rig.delivered[rig.delivery_count++] = sequence;
    remember(&sequence, sizeof sequence);
}

static void observe(void *context, const hl_format *format, int number,
                    const hl_estimates *estimates)
{
    (void)context;
    remember(&number, sizeof number);
    remember(estimates, sizeof *estimates * (size_t)hl_format_vectors(format) * format->streams);
}

static int close_rig(void **state)
{
    (void)state;
    if (rig.link)
        close_link(rig.link);
    hl_harq_receiver_destroy(rig.receiver);
    memset(&rig, 0, sizeof rig);
    return 0;
}

static hl_harq_receiver_settings settings_for(size_t soft_memory_bytes)
{
    return (hl_harq_receiver_settings){.isa = hl_isa_best(),
                                       .kind = HL_RECEIVER_MMSE,
                                       .soft_memory_bytes = soft_memory_bytes,
                                       .deliver = deliver,
                                       .observe = observe};
}

static void open_rig(int antennas, hl_harq_receiver_settings settings)
{
    close_rig(NULL);
    rig.link = open_link(antennas);
    rig.receiver = hl_harq_receiver_create(&settings);
    assert_non_null(rig.receiver);
    rig.schedule.formats[rig.schedule.format_count++] = link_format(rig.link, "chase");
    rig.heard = (hl_heard_blocks){.schedule = &rig.schedule,
                                  .rows = {rig.link->rows, LINK_ROWS, LINK_ROWS / 4},
                                  .session = SESSION,
                                  .max_iterations = 8,
                                  .max_blocks = HL_MAX_BURST_BLOCKS};
}

static void take_burst(double snr_db)
{
    for (int index = 0, row = 0; index < rig.schedule.block_count; index++) {
        hl_scheduled_block *block = &rig.schedule.blocks[index];
        const hl_format *format = &rig.schedule.formats[block->format];
        uint8_t payload[HL_MAX_BLOCK_BYTES];
        make_payload(format, block->sequence, payload);
        hl_modulator_load(rig.link->modulator, hl_format_block_bits(format),
                          hl_data_check(rig.heard.session, block->sequence), payload);
        block->first_row = row;
        row += hl_format_rows(format, &block->transmission);
        assert_in_range(row, 0, LINK_ROWS);
        hl_transmission part = block->transmission;
        for (int left = hl_format_bundle(format); left > 0; left--, part.number++)
            put_block(rig.link, format, part, block->first_row);
    }
    rig.heard.reception = hear(rig.link, snr_db, true);
    hl_harq_receiver_take(rig.receiver, &rig.heard, rig.verdicts);
    remember(rig.verdicts, sizeof(hl_verdict) * (size_t)rig.schedule.block_count);
}

static void schedule_run(uint32_t first_sequence, int count, int number)
{
    rig.schedule.block_count = count;
    for (int index = 0; index < count; index++)
        rig.schedule.blocks[index] = (hl_scheduled_block){
            .sequence = first_sequence + (uint32_t)index, .transmission.number = (uint8_t)number};
}

/* Sends one transmission of consecutive blocks, and returns how many were acknowledged. */
static int send_run(uint32_t first_sequence, int count, int number, double snr_db)
{
    schedule_run(first_sequence, count, number);
    take_burst(snr_db);
    int acks = 0;
    for (int index = 0; index < count; index++)
        acks += rig.verdicts[index].outcome == HL_OUTCOME_ACK;
    return acks;
}

static const hl_scheme_tally *tally(void)
{
    return &hl_harq_receiver_tally(rig.receiver)->schemes[0];
}

static void it_combines_delivers_in_order_and_measures_once_the_payload_is_known(void **state)
{
    (void)state;
    open_rig(1, settings_for(ROOMY_BYTES));
    assert_int_equal(send_run(100, 16, 0, WEAK_DB), 0);
    assert_int_equal(tally()->transmissions[0].samples[0], 0);
    assert_int_equal(send_run(100, 16, 1, WEAK_DB), 16);
    for (int index = 0; index < 16; index++)
        assert_int_equal(rig.delivered[index], 100 + index);
    assert_near(hl_tally_mean_sinr(&tally()->transmissions[0]).measured_db[0], WEAK_DB, 0.2);
    assert_near(hl_tally_mean_sinr(&tally()->transmissions[1]).gain_db, 3.01, 0.2);
}

static void a_duplicate_is_acknowledged_but_not_delivered_again(void **state)
{
    (void)state;
    open_rig(1, settings_for(ROOMY_BYTES));
    assert_int_equal(send_run(0, 5, 0, STRONG_DB), 5);
    assert_int_equal(send_run(0, 5, 1, -20), 5);
    assert_int_equal(rig.delivery_count, 5);
    assert_int_equal(tally()->blocks, 5);
}

static void a_block_twice_in_one_burst_is_combined_in_order(void **state)
{
    (void)state;
    open_rig(1, settings_for(ROOMY_BYTES));
    schedule_run(9, 2, 0);
    rig.schedule.blocks[1] = (hl_scheduled_block){.sequence = 9, .transmission.number = 1};
    take_burst(WEAK_DB);
    assert_int_equal(rig.verdicts[0].outcome, HL_OUTCOME_NACK);
    assert_int_equal(rig.verdicts[1].outcome, HL_OUTCOME_ACK);
    assert_int_equal(rig.delivery_count, 1);
}

static void a_block_whose_first_transmission_was_lost_starts_with_the_second(void **state)
{
    (void)state;
    open_rig(1, settings_for(ROOMY_BYTES));
    assert_int_equal(send_run(0, 5, 1, WEAK_DB), 0);
    assert_int_equal(send_run(0, 5, 2, WEAK_DB), 5);
    assert_int_equal(tally()->blocks, 5);
    assert_int_equal(tally()->transmissions[1].gain_samples, 0);
    assert_int_equal(tally()->transmissions[2].gain_samples, 5);
}

static void a_process_that_is_reused_keeps_nothing_of_the_old_block(void **state)
{
    (void)state;
    open_rig(1, settings_for(ROOMY_BYTES));
    assert_int_equal(send_run(0, 5, 0, STRONG_DB), 5);
    /* The same processes under other sequence numbers, whose first transmissions were lost. */
    assert_int_equal(send_run(HL_PROCESSES, 5, 1, WEAK_DB), 0);
    /* The same sequence numbers again, first after a wrap and then in another session. */
    assert_int_equal(send_run(HL_PROCESSES, 5, 0, WEAK_DB), 0);
    assert_int_equal(send_run(HL_PROCESSES, 5, 1, WEAK_DB), 5);
    rig.heard.session++;
    assert_int_equal(send_run(HL_PROCESSES, 5, 2, WEAK_DB), 0);
    assert_int_equal(tally()->blocks, 20);
}

/* These blocks take 4 pages each, since test traffic is measured at once and leaves no probe. */
static void open_rig_with_room_for(int blocks)
{
    open_rig(1, settings_for((size_t)blocks * 4 * 2048));
    rig.schedule.formats[0].test_traffic = true;
}

static void a_full_pool_keeps_the_first_failed_blocks_and_frees_them_again(void **state)
{
    (void)state;
    open_rig_with_room_for(10);
    for (uint32_t first = 0; first < 300; first += 100) {
        assert_int_equal(send_run(first, 36, 0, WEAK_DB), 0);
        assert_int_equal(send_run(first, 36, 1, WEAK_DB), 10);
        assert_int_equal(rig.verdicts[9].outcome, HL_OUTCOME_ACK);
        assert_int_equal(send_run(first, 36, 2, STRONG_DB), 36);
    }
}

static void abandoned_blocks_expire_and_give_their_memory_back(void **state)
{
    (void)state;
    open_rig_with_room_for(10);
    assert_int_equal(send_run(0, 10, 0, WEAK_DB), 0);
    for (int expired = 0; expired < 2; expired++) {
        rig.heard.time_s = expired ? 21 : 19;
        rig.schedule.block_count = 0;
        for (int burst = 0; burst < HL_PROCESSES; burst++)
            hl_harq_receiver_take(rig.receiver, &rig.heard, rig.verdicts);
        assert_int_equal(send_run(50, 10, 0, WEAK_DB), 0);
        assert_int_equal(send_run(50, 10, 1, WEAK_DB), expired ? 10 : 0);
    }
}

static void blocks_that_are_shed_or_refused_get_silence_and_keep_their_soft_buffers(void **state)
{
    (void)state;
    open_rig_with_room_for(10);
    assert_int_equal(send_run(0, 8, 0, WEAK_DB), 0);
    rig.heard.max_blocks = 3;
    assert_int_equal(send_run(0, 8, 1, WEAK_DB), 3);
    assert_int_equal(rig.verdicts[3].outcome, HL_OUTCOME_SILENCE);
    rig.heard.max_blocks = 8;
    rig.heard.refuse_test_traffic = true;
    assert_int_equal(send_run(3, 5, 2, STRONG_DB), 0);
    assert_int_equal(rig.verdicts[0].outcome, HL_OUTCOME_SILENCE);
    rig.heard.refuse_test_traffic = false;
    assert_int_equal(send_run(3, 5, 3, WEAK_DB), 5);
}

static void another_kind_of_receiver_starts_afresh(void **state)
{
    (void)state;
    open_rig(1, settings_for(ROOMY_BYTES));
    assert_int_equal(send_run(0, 5, 0, WEAK_DB), 0);
    hl_harq_receiver_set_kind(rig.receiver, HL_RECEIVER_MMSE_SLC);
    assert_int_equal(send_run(0, 5, 1, WEAK_DB), 0);
    assert_int_equal(send_run(0, 5, 2, WEAK_DB), 5);
}

typedef struct {
    hl_executor executor;
    hl_random random;
    int calls;
} shuffler;

static void run_shuffled(void *pool, hl_task *task, void *context, int count)
{
    shuffler *self = pool;
    int left[HL_MAX_BURST_BLOCKS];
    for (int index = 0; index < count; index++)
        left[index] = index;
    self->calls++;
    while (count > 0) {
        int pick = hl_random_below(&self->random, count);
        task(context, left[pick], hl_random_below(&self->random, self->executor.width));
        left[pick] = left[--count];
    }
}

/* Follows the verdicts as a sender would, but misses some ACKs. */
static void schedule_next(hl_scheduled_block *block, const hl_verdict *verdict, hl_random *random)
{
    const hl_format *format = &rig.schedule.formats[block->format];
    block->transmission.number += (uint8_t)hl_format_bundle(format);
    block->transmission.alternative = verdict->alternative;
    bool done = verdict->outcome == HL_OUTCOME_ACK && !format->always_retransmit &&
                hl_random_below(random, 8) > 0;
    if (done || block->transmission.number == format->max_transmissions)
        *block = (hl_scheduled_block){.sequence = block->sequence + HL_MAX_BURST_BLOCKS,
                                      .format = block->format};
}

enum { MIXED_BLOCKS = 110, MIXED_BURSTS = 8 };

/* Returns a hash of all that the receiver did. */
static uint64_t run_mixed_traffic(hl_receiver_kind kind, size_t soft_memory_bytes,
                                  const hl_executor *executor)
{
    static const char *const schemes[] = {"chase", "stc-adaptive", "ir", "stc"};
    hl_harq_receiver_settings settings = settings_for(soft_memory_bytes);
    settings.kind = kind;
    settings.executor = executor;
    open_rig(4, settings);
    rig.schedule.format_count = HL_COUNT(schemes);
    for (int index = 0; index < HL_COUNT(schemes); index++)
        rig.schedule.formats[index] = link_format(rig.link, schemes[index]);
    rig.schedule.formats[1].always_retransmit = true;
    rig.schedule.formats[2].test_traffic = true;
    rig.schedule.formats[3].bundle_log2 = 1;
    schedule_run(0, MIXED_BLOCKS, 0);
    for (int index = 0; index < MIXED_BLOCKS; index++)
        rig.schedule.blocks[index].format = (uint8_t)(index % HL_COUNT(schemes));
    hl_random random = {5};
    for (int burst = 0; burst < MIXED_BURSTS; burst++) {
        for (int link = 0; link < 16; link++)
            rig.link->gain[link / 4][link % 4] = hl_random_gaussian(&random);
        take_burst(6);
        for (int index = 0; index < MIXED_BLOCKS; index++)
            schedule_next(&rig.schedule.blocks[index], &rig.verdicts[index], &random);
    }
    assert_in_range(rig.delivery_count, 50, MIXED_BLOCKS * MIXED_BURSTS / 2);
    remember(hl_harq_receiver_tally(rig.receiver), sizeof(hl_tally));
    return rig.history;
}

static void the_order_and_number_of_workers_change_nothing(void **state)
{
    (void)state;
    uint64_t roomy = run_mixed_traffic(HL_RECEIVER_MMSE, ROOMY_BYTES, NULL);
    uint64_t cramped = run_mixed_traffic(HL_RECEIVER_MMSE, ROOMY_BYTES / 8, NULL);
    assert_int_not_equal(roomy, cramped);
    for (int width = 2; width <= 8; width += 6) {
        shuffler pool = {.executor = {width, run_shuffled, &pool}, .random = {(uint64_t)width}};
        assert_int_equal(run_mixed_traffic(HL_RECEIVER_MMSE, ROOMY_BYTES, &pool.executor), roomy);
        assert_int_equal(pool.calls, MIXED_BURSTS);
        assert_int_equal(run_mixed_traffic(HL_RECEIVER_MMSE, ROOMY_BYTES / 8, &pool.executor),
                         cramped);
    }
}

static void cancelling_is_the_same_for_any_number_of_workers(void **state)
{
    (void)state;
    shuffler pool = {.executor = {3, run_shuffled, &pool}, .random = {3}};
    uint64_t alone = run_mixed_traffic(HL_RECEIVER_MMSE_PIC, ROOMY_BYTES, NULL);
    assert_int_equal(run_mixed_traffic(HL_RECEIVER_MMSE_PIC, ROOMY_BYTES, &pool.executor), alone);
}

static int count_acks_of_crossed_streams(hl_receiver_kind kind, bool skip_cancelling)
{
    hl_harq_receiver_settings settings = settings_for(ROOMY_BYTES);
    settings.kind = kind;
    open_rig(2, settings);
    rig.link->gain[0][1] = rig.link->gain[1][0] = 0.6F;
    rig.heard.skip_cancelling = skip_cancelling;
    return send_run(0, 40, 0, 13);
}

static void cancelling_saves_blocks_unless_it_is_shed(void **state)
{
    (void)state;
    int plain = count_acks_of_crossed_streams(HL_RECEIVER_MMSE, false);
    assert_in_range(count_acks_of_crossed_streams(HL_RECEIVER_MMSE_PIC, false), plain + 15, 40);
    assert_int_equal(count_acks_of_crossed_streams(HL_RECEIVER_MMSE_PIC, true), plain);
}

static void a_receiver_with_borrowed_decoders_keeps_its_own_processes(void **state)
{
    (void)state;
    open_rig(1, settings_for(ROOMY_BYTES));
    hl_harq_receiver *lender = rig.receiver;
    hl_harq_receiver_settings settings = settings_for(ROOMY_BYTES);
    settings.lender = lender;
    assert_int_equal(send_run(0, 5, 0, WEAK_DB), 0);
    rig.receiver = hl_harq_receiver_create(&settings);
    assert_int_equal(send_run(0, 5, 1, WEAK_DB), 0);
    assert_int_equal(send_run(0, 5, 2, WEAK_DB), 5);
    hl_harq_receiver_destroy(rig.receiver);
    rig.receiver = lender;
    assert_int_equal(send_run(0, 5, 3, WEAK_DB), 5);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_combines_delivers_in_order_and_measures_once_the_payload_is_known),
        cmocka_unit_test(a_duplicate_is_acknowledged_but_not_delivered_again),
        cmocka_unit_test(a_block_twice_in_one_burst_is_combined_in_order),
        cmocka_unit_test(a_block_whose_first_transmission_was_lost_starts_with_the_second),
        cmocka_unit_test(a_process_that_is_reused_keeps_nothing_of_the_old_block),
        cmocka_unit_test(a_full_pool_keeps_the_first_failed_blocks_and_frees_them_again),
        cmocka_unit_test(abandoned_blocks_expire_and_give_their_memory_back),
        cmocka_unit_test(blocks_that_are_shed_or_refused_get_silence_and_keep_their_soft_buffers),
        cmocka_unit_test(another_kind_of_receiver_starts_afresh),
        cmocka_unit_test(the_order_and_number_of_workers_change_nothing),
        cmocka_unit_test(cancelling_is_the_same_for_any_number_of_workers),
        cmocka_unit_test(cancelling_saves_blocks_unless_it_is_shed),
        cmocka_unit_test(a_receiver_with_borrowed_decoders_keeps_its_own_processes),
    };
    return cmocka_run_group_tests(tests, NULL, close_rig);
}
