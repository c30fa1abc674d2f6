/* The order of jobs and the shedding of work, with a made-up node on the mock radio. */
#include "modem/scheduler/pacing.h"
#include "tests/radio/fixture.h"

/* Seconds long, so that no delay on a busy machine can change an order. */
enum { RATE_HZ = 10000, FRAME_SAMPLES = 10 * RATE_HZ, BURST_SAMPLES = 10 };

static hl_scheduler *scheduler;
static hl_pool *pool;
static char jobs[64];
static int jobs_left, frame;
static double given_row_share;
static int64_t next_samples, gaps, misplaced_chunks;

static void note_job(const char *name, char what)
{
    size_t length = strlen(jobs);
    (void)snprintf(jobs + length, sizeof jobs - length, "%s%c ", name, what);
    if (--jobs_left == 0)
        atomic_store(&scheduler->stopping, true);
}

static void receive(void *context, const float complex *const *samples, int count,
                    int64_t time_samples, hl_effort effort)
{
    (void)samples, (void)count, (void)time_samples;
    note_job(context, (char)('0' + effort));
}

/* Holds up the first chunk until the queue behind it has overflowed. */
static void receive_slowly(void *context, const float complex *const *samples, int count,
                           int64_t time_samples, hl_effort effort)
{
    (void)context, (void)effort;
    for (hl_scheduler_status status = {0}; status.realtime.overflows < 2; hl_sleep_s(0.001))
        hl_scheduler_get_status(scheduler, &status);
    misplaced_chunks += crealf(samples[0][0]) != (float)time_samples ||
                        crealf(samples[0][count - 1]) != (float)(time_samples + count - 1);
    gaps += time_samples != next_samples;
    next_samples = time_samples + count;
}

static bool stays_on_air(void *context, int64_t now_samples)
{
    (void)context;
    return now_samples < 250000;
}

static hl_answer poll_answer(void *context)
{
    (void)context;
    return HL_ANSWER_UNKNOWN;
}

static void limit_rows(void *context, double row_share)
{
    (void)context;
    given_row_share = row_share;
}

static int frame_samples(void *context)
{
    (void)context;
    return frame;
}

static bool next_burst(void *context, int64_t not_before_samples, int64_t *start_samples)
{
    (void)context;
    *start_samples = (not_before_samples + frame - 1) / frame * frame;
    return true;
}

static int build_burst(void *context, int64_t start_samples, float complex *const *samples)
{
    (void)start_samples, (void)samples;
    if (jobs_left)
        note_job(context, 'B');
    return BURST_SAMPLES;
}

static void create_scheduler(const hl_pipeline_ops *ops, int pipelines, double rate_hz,
                             int frame_length)
{
    settings.sample_rate_hz = rate_hz;
    frame = frame_length;
    jobs[0] = '\0';
    jobs_left = 0;
    radio = hl_radio_open(&settings, &error);
    assert_non_null(radio);
    hl_pool_destroy(pool);
    pool = hl_pool_create(2, &error);
    hl_scheduler_settings wanted = {.pipeline_count = pipelines, .pool = pool, .notices = &notices};
    for (int i = 0; i < pipelines; i++)
        wanted.pipelines[i] =
            (hl_pipeline_settings){ops, i ? "b" : "a", radio, radio, 1, 1, 10, 0.002, true};
    scheduler = hl_scheduler_create(&wanted, &error);
    assert_non_null(scheduler);
}

static void create_idle_pipelines(void)
{
    static const hl_pipeline_ops OPS = {.receive = receive,
                                        .stays_on_air = stays_on_air,
                                        .poll_answer = poll_answer,
                                        .limit_rows = limit_rows,
                                        .frame_samples = frame_samples,
                                        .next_burst = next_burst,
                                        .build_burst = build_burst};
    create_scheduler(&OPS, 2, RATE_HZ, FRAME_SAMPLES);
}

static void queue_chunk(int pipeline, double age_in_allowances)
{
    hl_receive_jobs *rx = &scheduler->pipelines[pipeline].rx;
    hl_chunk *chunk = hl_chunk_queue_claim(&rx->queue);
    chunk->arrival_s = hl_wall_time_s() - age_in_allowances * rx->allowance_s;
    hl_chunk_queue_push(&rx->queue, chunk);
}

static void plan_burst(int pipeline, int64_t start_samples, int64_t now_samples)
{
    hl_pipeline *planned = &scheduler->pipelines[pipeline];
    hl_radio_clock_observe(&planned->clock, now_samples, hl_wall_time_s(), true);
    planned->tx.planned = true;
    planned->tx.build_s = 0;
    planned->tx.start_samples = start_samples;
    planned->tx.release_samples = now_samples;
}

static void run_jobs(int count)
{
    jobs_left = count;
    hl_pool_lock(pool);
    for (hl_job job; (job = hl_scheduler_earliest_job(scheduler)).run;)
        job.run(job.argument);
    hl_pool_unlock(pool);
}

static void the_earliest_deadline_goes_first_and_old_chunks_get_less_effort(void **state)
{
    (void)state;
    create_idle_pipelines();
    queue_chunk(0, 5);
    queue_chunk(0, 3);
    queue_chunk(0, 0);
    queue_chunk(1, 2);
    queue_chunk(1, 1.1);
    queue_chunk(1, 0.5);
    plan_burst(0, FRAME_SAMPLES, FRAME_SAMPLES - 8 * RATE_HZ);
    plan_burst(1, FRAME_SAMPLES, FRAME_SAMPLES - RATE_HZ);
    run_jobs(8);
    assert_string_equal(jobs, "a4 a3 b2 b1 bB b0 aB a0 ");
    hl_scheduler_destroy(scheduler);
}

static void a_node_that_stays_behind_is_told_to_limit_its_rows(void **state)
{
    (void)state;
    create_idle_pipelines();
    hl_pipeline *pipeline = &scheduler->pipelines[0];
    pipeline->rx.frame_end_samples = pipeline->frame_samples = RATE_HZ / 100;
    pipeline->tx.release_samples = scheduler->pipelines[1].tx.release_samples = INT64_MAX;
    for (int chunk = 1; chunk <= 20; chunk++) {
        queue_chunk(0, 3);
        pipeline->rx.queue.oldest->time_samples = chunk * (int64_t)pipeline->frame_samples;
        atomic_store(&scheduler->stopping, false);
        run_jobs(1);
        assert_int_equal(given_row_share<1, chunk> 16);
    }
    hl_scheduler_supervise(scheduler);
    assert_true(was_noticed("partly filled"));
    hl_scheduler_destroy(scheduler);
}

static void bursts_whose_time_has_passed_are_counted_and_not_built(void **state)
{
    (void)state;
    create_idle_pipelines();
    plan_burst(0, FRAME_SAMPLES, 5 * FRAME_SAMPLES / 2);
    queue_chunk(0, 0);
    run_jobs(1);
    assert_string_equal(jobs, "a0 ");
    assert_int_equal(scheduler->meter.counters.missed_deadlines, 2);
    assert_int_equal(scheduler->pipelines[0].tx.start_samples, 3 * FRAME_SAMPLES);
    assert_int_equal(scheduler->pipelines[0].lead.late_in_a_row, 1);
    hl_scheduler_destroy(scheduler);
}

static void without_timestamps_a_stream_runs_only_a_little_ahead_of_what_is_heard(void **state)
{
    (void)state;
    mock.no_time = true;
    create_idle_pipelines();
    hl_pipeline *pipeline = &scheduler->pipelines[0];
    const hl_pacing *pacing = hl_pacing_in_force(pipeline);
    assert_true(pacing->in_run);
    run_jobs(10);
    assert_string_equal(jobs, "aB bB ");
    assert_int_equal(pipeline->ring.slots[0].period_samples, FRAME_SAMPLES);
    pipeline->rx.done_samples = FRAME_SAMPLES;
    assert_true(pacing->build_is_due(pipeline, 0));
    hl_scheduler_destroy(scheduler);
}

static void a_turn_is_built_back_to_back_until_the_ring_is_full(void **state)
{
    (void)state;
    mock.no_time = true;
    create_idle_pipelines();
    hl_pipeline *pipeline = &scheduler->pipelines[0];
    pipeline->settings.streams_alone = scheduler->pipelines[1].settings.streams_alone = false;
    run_jobs(10);
    assert_string_equal(jobs, "");
    pipeline->turn = HL_TURN_BEGUN;
    run_jobs(10);
    assert_string_equal(jobs, "aB aB aB ");
    const hl_radio_burst *bursts = pipeline->ring.slots;
    assert_int_equal(bursts[2].start_samples - bursts[0].start_samples, 2 * BURST_SAMPLES);
    hl_scheduler_destroy(scheduler);
}

static void samples_keep_their_time_when_the_radio_and_the_queue_overflow(void **state)
{
    (void)state;
    static const hl_pipeline_ops OPS = {.receive = receive_slowly,
                                        .stays_on_air = stays_on_air,
                                        .poll_answer = poll_answer,
                                        .limit_rows = limit_rows,
                                        .frame_samples = frame_samples,
                                        .next_burst = next_burst,
                                        .build_burst = build_burst};
    mock.counts = true;
    mock.mtu = 300;
    mock.events[0] = (mock_event){.read = 3, .lost_samples = 77};
    mock.events[1] = (mock_event){.read = 702, .lost_samples = 77};
    create_scheduler(&OPS, 1, 1.4e6, 7000);
    assert_true(hl_scheduler_start(scheduler, &error));
    hl_scheduler_status status = {0};
    while (!status.ended) {
        hl_sleep_s(HL_SUPERVISION_PERIOD_S);
        hl_scheduler_get_status(scheduler, &status);
        hl_scheduler_supervise(scheduler);
    }
    assert_true(hl_scheduler_stop(scheduler));
    assert_false(status.failed);
    assert_int_equal(misplaced_chunks, 0);
    assert_true(gaps > 0 && status.realtime.overflows >= 3);
    assert_true(status.realtime.missed_deadlines > 0);
    assert_true(was_noticed("cannot keep up"));
    hl_scheduler_destroy(scheduler);
}

static void a_driver_that_never_returns_is_given_up(void **state)
{
    (void)state;
    static const hl_pipeline_ops OPS = {.receive = receive,
                                        .stays_on_air = stays_on_air,
                                        .poll_answer = poll_answer,
                                        .limit_rows = limit_rows,
                                        .frame_samples = frame_samples,
                                        .next_burst = next_burst,
                                        .build_burst = build_burst};
    mock.hangs_at_read = 1;
    create_scheduler(&OPS, 1, 1.4e6, 7000);
    assert_true(hl_scheduler_start(scheduler, &error));
    hl_scheduler_status status = {0};
    for (int round = 0; round < 1000 && !status.ended; round++) {
        hl_scheduler_supervise(scheduler);
        hl_scheduler_get_status(scheduler, &status);
    }
    assert_contains(status.error.text, "has hung");
    atomic_store(&mock_hang_is_over, true);
    assert_true(hl_scheduler_stop(scheduler));
    hl_scheduler_destroy(scheduler);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        radio_test(the_earliest_deadline_goes_first_and_old_chunks_get_less_effort),
        radio_test(a_node_that_stays_behind_is_told_to_limit_its_rows),
        radio_test(bursts_whose_time_has_passed_are_counted_and_not_built),
        radio_test(without_timestamps_a_stream_runs_only_a_little_ahead_of_what_is_heard),
        radio_test(a_turn_is_built_back_to_back_until_the_ring_is_full),
        radio_test(samples_keep_their_time_when_the_radio_and_the_queue_overflow),
        radio_test(a_driver_that_never_returns_is_given_up),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
