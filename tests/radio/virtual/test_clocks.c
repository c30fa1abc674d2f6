/* The two clocks. What is asserted of the wall clock holds however slow the machine is. */
#include <pthread.h>
#include <time.h>

#include "phy/base/random.h"
#include "tests/radio/virtual/rig.h"

enum { COUNT = 4000, FRAMES = 50, NODES = 9 };

static float complex sent[COUNT], heard[COUNT];
static const span all_heard = {heard, COUNT, 0};

static double seconds_of(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static void a_read_gives_what_promises_cover(void **state)
{
    (void)state;
    radio base = start_radio("clock=lockstep,nodes=2,node=base", 1e6, 1);
    assert_int_equal(read_once(&base, (span){heard, 1000, 0}, 2000).code, SOAPY_SDR_TIMEOUT);
    radio station = start_radio("nodes=2,node=station", 1e6, 1);
    assert_true(llabs(base.origin - station.origin) > 1000000);
    outcome got = read_once(&station, all_heard, 0);
    assert_true(got.code == 1000 && got.flags == TIMED && got.time == 0);
    assert_int_equal(read_once(&station, (span){heard, 3000, 0}, 2000).code, SOAPY_SDR_TIMEOUT);
    promise_until(&base, 1499);
    got = read_once(&station, (span){heard, 3000, 0}, 0);
    assert_true(got.code == 500 && got.time == 1000);
    assert_int_equal(read_once(&base, all_heard, 0).code, COUNT);
    close_radio(&base);
    close_radio(&station);
}

static void bursts_are_acknowledged_or_late(void **state)
{
    (void)state;
    radio node = start_radio("clock=lockstep,loopback=1,snr=200,lead=2", 1e6, 1);
    span burst = tone_in(sent, 500, 0.3F, 0.01);
    write_all(&node, burst, TIMED, 1999);
    write_all(&node, burst, LAST, 0);
    outcome event = status_of(&node, TX, 0);
    assert_true(event.code == SOAPY_SDR_TIME_ERROR && event.time == 1999);
    write_all(&node, burst, TIMED, 2000);
    write_all(&node, burst, LAST, 0);
    assert_int_equal(status_of(&node, TX, 1000).code, SOAPY_SDR_TIMEOUT);
    read_all(&node, all_heard);
    event = status_of(&node, TX, 0);
    assert_true(event.code == 0 && event.flags & LAST && event.time == 3000);
    assert_int_equal(first_where(true, heard, 0, COUNT), 2000 + LATENCY);
    assert_int_equal(first_where(false, heard, 2500, COUNT), 3000 + LATENCY);

    set(&node, "late_reports", "0");
    write_all(&node, burst, TIMED | LAST, COUNT + 100);
    read_all(&node, all_heard);
    assert_int_equal(first_where(true, heard, 0, COUNT), COUNT);
    assert_int_equal(status_of(&node, TX, 0).code, SOAPY_SDR_TIMEOUT);
    close_radio(&node);
}

static void a_starved_stream_underflows(void **state)
{
    (void)state;
    radio node = start_radio("clock=lockstep,loopback=1", 1e6, 1);
    write_all(&node, tone_in(sent, 500, 0.3F, 0), 0, 0);
    read_all(&node, all_heard);
    write_all(&node, tone_in(sent, 500, 0.3F, 0), 0, 0);
    outcome event = status_of(&node, TX, 0);
    assert_true(event.code == SOAPY_SDR_UNDERFLOW && event.time == 500);
    close_radio(&node);
}

static void writes_block_without_room_and_nothing_is_lost(void **state)
{
    (void)state;
    radio base = start_radio("clock=lockstep,nodes=2,node=base", 11.2e6, 1);
    radio station = start_radio("nodes=2,node=station,snr=200", 11.2e6, 1);
    int written = 0;
    for (int read = 0; read < 700; read++) {
        while (write_once(&base, tone_in(sent, COUNT, (float)(written % 97) / 100, 0), TIMED,
                          (long long)written * COUNT, 0)
                   .code == COUNT)
            written++;
        assert_between((written - read) * COUNT / 11.2e6, 0.1, 0.3);
        read_all(&station, all_heard);
        assert_near(crealf(heard[LATENCY]), read % 97 / 100.0, 1e-4);
        assert_near(crealf(heard[COUNT - 1]), read % 97 / 100.0, 1e-4);
    }
    close_radio(&base);
    close_radio(&station);
}

static void a_lone_node_keeps_to_the_wall_clock_and_a_peer_joins_it(void **state)
{
    (void)state;
    double start_s = seconds_of(CLOCK_MONOTONIC);
    radio base = start_radio("clock=lockstep,node=base", 1e5, 1);
    read_all(&base, all_heard);
    assert_between(seconds_of(CLOCK_MONOTONIC) - start_s, 0.0399, 1e3);
    radio station = start_radio("node=station,snr=200", 1e5, 1);
    write_all(&base, tone_in(sent, 1000, 0.3F, 0), TIMED | LAST, COUNT + 100);
    close_radio(&base);
    read_all(&station, all_heard);
    assert_int_equal(first_where(true, heard, 0, COUNT), 100 + LATENCY);
    close_radio(&station);
}

typedef struct {
    radio node;
    int index;
    hl_random chunks;
    uint64_t digest;
    double level_db;
} worker;

static void *run_frames(void *argument)
{
    worker *self = argument;
    float complex samples[2 * COUNT];
    for (int frame = 0; frame < FRAMES; frame++) {
        write_all(&self->node, tone_in(samples, 1500, 0.1F, 0.03 * self->index), TIMED | LAST,
                  (long long)frame * COUNT + (self->index ? 2100 : 100));
        for (int done = 0; done < COUNT;) {
            int count = 1 + hl_random_below(&self->chunks, COUNT - done);
            read_all(&self->node, (span){samples + done, count, COUNT});
            done += count;
        }
        for (int at = 0; at < 2 * COUNT; at++) {
            uint64_t bits = 0;
            memcpy(&bits, &samples[at], sizeof bits);
            self->digest = (self->digest ^ bits) * 0x100000001B3U + 1;
        }
        self->level_db += level_db(samples + (self->index ? 200 : 2200), 1000) / FRAMES;
    }
    promise_until(&self->node, (long long)(FRAMES + 1) * COUNT);
    return NULL;
}

/* Each `run` joins in another order and cuts its reads differently. */
static uint64_t digest_of_cell(int nodes, int seed, int run)
{
    worker workers[NODES];
    pthread_t threads[NODES];
    new_air(NULL);
    for (int at = 0; at < nodes; at++) {
        int index = run % 2 ? nodes - 1 - at : at;
        char arguments[200];
        (void)snprintf(arguments, sizeof arguments,
                       "clock=lockstep,nodes=%d,node=n%d,side=%s,ppm=%d,drift=1,channel=ped-b,"
                       "speed=60,seed=%d",
                       nodes, index, index ? "station" : "base", 9 * index, seed);
        workers[index] = (worker){.node = start_radio(arguments, 2.8e6, 2),
                                  .index = index,
                                  .chunks = {hl_seed_derive((uint64_t)run, (uint64_t)index)}};
        pthread_create(&threads[index], NULL, run_frames, &workers[index]);
    }
    uint64_t digest = 0;
    for (int index = 0; index < nodes; index++)
        pthread_join(threads[index], NULL);
    for (int index = 0; index < nodes; index++) {
        assert_near(workers[index].level_db, -18 + (index ? 0 : hl_power_to_db(nodes - 1)), 5);
        digest = hl_seed_derive(digest, workers[index].digest);
        close_radio(&workers[index].node);
    }
    return digest;
}

static void lockstep_repeats_for_a_seed(void **state)
{
    (void)state;
    uint64_t digest = digest_of_cell(2, 1, 0);
    assert_true(digest == digest_of_cell(2, 1, 1));
    assert_true(digest != digest_of_cell(2, 2, 0));
    assert_true(digest_of_cell(NODES, 1, 0) == digest_of_cell(NODES, 1, 1));
}

static void a_slow_reader_overflows_and_a_slow_writer_is_late(void **state)
{
    (void)state;
    radio node = start_radio("clock=wall", 1e6, 1);
    usleep(120000);
    assert_int_equal(read_once(&node, all_heard, 0).code, SOAPY_SDR_OVERFLOW);
    outcome got = {.code = SOAPY_SDR_OVERFLOW};
    while (got.code == SOAPY_SDR_OVERFLOW)
        got = read_once(&node, all_heard, PATIENCE_US);
    assert_int_equal(got.code, COUNT);
    assert_between(got.time, 120000, clock_of(&node) - COUNT);
    write_all(&node, all_heard, TIMED | LAST, got.time);
    assert_int_equal(status_of(&node, TX, 0).code, SOAPY_SDR_TIME_ERROR);
    close_radio(&node);
}

static void a_wall_clock_burst_arrives_on_time_while_the_reader_sleeps(void **state)
{
    (void)state;
    radio node = start_radio("clock=wall,loopback=1,snr=200", 1e5, 1);
    for (bool seen = false; !seen;) {
        double cpu_s = seconds_of(CLOCK_THREAD_CPUTIME_ID);
        long long due = clock_of(&node) + 15000;
        write_all(&node, tone_in(sent, 500, 0.3F, 0), TIMED | LAST, due);
        bool disturbed = false;
        outcome got = {0};
        while (got.code < 0 || got.time + got.code <= due + LATENCY) {
            got = read_once(&node, (span){heard, 1000, 0}, PATIENCE_US);
            disturbed |= got.code < 0;
        }
        seen = status_of(&node, TX, PATIENCE_US).code == 0 && !disturbed;
        if (seen) {
            assert_int_equal(got.time + first_where(true, heard, 0, got.code), due + LATENCY);
            assert_between(seconds_of(CLOCK_THREAD_CPUTIME_ID) - cpu_s, 0, 0.075);
        }
    }
    close_radio(&node);
}

static void reception_can_be_timed_and_finite(void **state)
{
    (void)state;
    radio node = open_radio("clock=lockstep,loopback=1", 1e6, 1);
    SoapySDRDevice_setHardwareTime(node.device, 1000000, "");
    assert_int_equal(
        SoapySDRDevice_activateStream(node.device, node.stream[RX], TIMED | LAST, 3000000, 100), 0);
    outcome got = read_once(&node, all_heard, 0);
    assert_true(got.code == 100 && got.time == 3000 && got.flags == (TIMED | LAST));
    assert_int_equal(read_once(&node, all_heard, 0).code, SOAPY_SDR_TIMEOUT);
    close_radio(&node);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RADIO_TEST(a_read_gives_what_promises_cover),
        RADIO_TEST(bursts_are_acknowledged_or_late),
        RADIO_TEST(a_starved_stream_underflows),
        RADIO_TEST(writes_block_without_room_and_nothing_is_lost),
        RADIO_TEST(a_lone_node_keeps_to_the_wall_clock_and_a_peer_joins_it),
        RADIO_TEST(lockstep_repeats_for_a_seed),
        RADIO_TEST(a_slow_reader_overflows_and_a_slow_writer_is_late),
        RADIO_TEST(a_wall_clock_burst_arrives_on_time_while_the_reader_sleeps),
        RADIO_TEST(reception_can_be_timed_and_finite),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
