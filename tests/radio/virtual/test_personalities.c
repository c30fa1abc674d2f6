/* Each imitated radio against what its real driver does. */
#include <pthread.h>

#include "tests/radio/virtual/rig.h"

enum { COUNT = 16384, HACKRF_MTU = 131072 };

static float complex sent[HACKRF_MTU], heard[HACKRF_MTU];
static const span all_heard = {heard, COUNT, COUNT};

static void each_describes_itself_as_its_driver_does(void **state)
{
    (void)state;
    const struct {
        const char *arguments, *hardware, *antenna;
        size_t channels, rx_mtu;
        bool timestamps;
        double rx_low_db, rx_high_db, tx_high_db;
    } radios[] = {
        {"personality=hackrf", "HackRF One", "TX/RX", 1, 131072, false, 0, 116, 61},
        {"personality=lime", "LimeSDR-USB", "LNAL", 2, 4080, true, -12, 61, 64},
        {"personality=lime-mini", "LimeSDR-Mini", "LNAH", 1, 4080, true, -12, 61, 64},
        {"personality=b210", "B210", "RX2", 2, 2040, true, 0, 76, 89.75},
        {"personality=pluto", "ADALM-PLUTO", "A_BALANCED", 1, 131072, false, 0, 73, 89},
        {"personality=bladerf", "bladerf2", "RX", 2, 4096, true, -15, 60, 66},
    };
    for (int at = 0; at < HL_COUNT(radios); at++) {
        radio node = open_radio(radios[at].arguments, 5.6e6, 1);
        assert_text(SoapySDRDevice_getHardwareKey(node.device), radios[at].hardware);
        assert_text(SoapySDRDevice_getAntenna(node.device, RX, 0), radios[at].antenna);
        assert_int_equal(SoapySDRDevice_getNumChannels(node.device, TX), radios[at].channels);
        assert_int_equal(SoapySDRDevice_getStreamMTU(node.device, node.stream[RX]),
                         radios[at].rx_mtu);
        assert_true(SoapySDRDevice_hasHardwareTime(node.device, "") == radios[at].timestamps);
        SoapySDRRange range = SoapySDRDevice_getGainRange(node.device, RX, 0);
        assert_true(range.minimum == radios[at].rx_low_db &&
                    range.maximum == radios[at].rx_high_db);
        assert_true(SoapySDRDevice_getGainRange(node.device, TX, 0).maximum ==
                    radios[at].tx_high_db);
        SoapySDRDevice_setGain(node.device, RX, 0, 56);
        assert_true(SoapySDRDevice_getGain(node.device, RX, 0) == 56);
        close_radio(&node);
    }
}

static void analogue_flaws_and_wrap_around(void **state)
{
    (void)state;
    radio node = start_wired(LOOPED "lime,lead=0", 1.4e6, 2);
    write_all(&node, tone_in(sent, COUNT, 0.5F, 0.125), LAST, 0);
    read_all(&node, all_heard);
    assert_near(tone_db(heard, COUNT, 0.125), -6, 0.1);
    assert_between(tone_db(heard, COUNT, -0.125), -6 - 60, -6 - 38);
    assert_between(tone_db(heard, COUNT, 0), -65, -45);
    float complex between = tone_of(heard, COUNT, 0.125) / tone_of(heard + COUNT, COUNT, 0.125);
    assert_between(fabsf(cargf(between)), 0.05, 4);
    float wander = 0;
    for (int at = 256; at < COUNT; at += 64)
        wander = fmaxf(
            wander, fabsf(cargf(tone_of(heard + at, 64, 0.125) / tone_of(heard + 64, 64, 0.125))));
    assert_between(wander * 360 / HL_TWO_PI, 0.5, 5);
    for (int at = 0; at < COUNT; at++)
        assert_true(crealf(heard[at]) * 2048 == rintf(crealf(heard[at]) * 2048));

    write_all(&node, tone_in(sent, 1000, 0.5F, 0), 0, 0);
    write_all(&node, tone_in(sent, 1000, 1.4F, 0), LAST, 0);
    read_all(&node, all_heard);
    assert_near(crealf(heard[1500] / heard[500]), -0.6 / 0.5, 0.05);
    close_radio(&node);
}

static void wrong_ports_lose_the_signal(void **state)
{
    (void)state;
    const struct {
        const char *arguments;
        double loss_db;
    } cases[] = {{LOOPED "lime", 60}, {LOOPED "lime-mini", 0}, {LOOPED "b210,port=TX/RX", 60}};
    for (int at = 0; at < HL_COUNT(cases); at++) {
        radio node = start_radio(cases[at].arguments, 1.4e6, 1);
        set(&node, "snr", "40");
        write_all(&node, tone_in(sent, COUNT, 0.5F, 0.125), LAST, 0);
        read_all(&node, all_heard);
        assert_near(tone_db(heard + 2048, 8192, 0.125), -6 - cases[at].loss_db, 0.7);
        close_radio(&node);
    }
}

static void lime_is_particular_about_starting(void **state)
{
    (void)state;
    radio node = {.device = try_device(LOOPED "lime"), .rate_hz = 1e6, .chains = 1};
    node.stream[RX] = try_stream(&node, RX, SOAPY_SDR_CF32);
    node.stream[TX] = try_stream(&node, TX, SOAPY_SDR_CF32);
    assert_int_not_equal(activate(&node, RX, 0, 0), 0);
    SoapySDRDevice_setSampleRate(node.device, RX, 0, 1e6);
    node = started(node);
    assert_int_equal(node.origin, 0);
    assert_int_equal(write_once(&node, all_heard, TIMED, 0, 0).code, SOAPY_SDR_TIME_ERROR);
    for (int read = 0; read < 7; read++)
        read_all(&node, all_heard);
    assert_int_equal(status_of(&node, TX, 0).code, SOAPY_SDR_UNDERFLOW);
    SoapySDRDevice_deactivateStream(node.device, node.stream[RX], 0, 0);
    assert_int_equal(activate(&node, RX, TIMED, 5), 0);
    assert_int_equal(read_once(&node, all_heard, 0).code, SOAPY_SDR_TIME_ERROR);
    assert_int_equal(read_once(&node, all_heard, 0).code, SOAPY_SDR_TIMEOUT);
    close_radio(&node);
}

static void lime_packets_wait_and_take_the_last_stamp(void **state)
{
    (void)state;
    radio node = start_wired(LOOPED "lime", 1e6, 1);
    span chunk = tone_in(sent, 357, 0.3F, 0);
    write_all(&node, chunk, TIMED, 9000);
    write_all(&node, chunk, LAST, 0);
    read_all(&node, all_heard);
    assert_int_equal(first_where(true, heard, 0, COUNT), 1000 + LATENCY);

    write_all(&node, tone_in(sent, 1500, 0.3F, 0), TIMED, COUNT + 2000);
    read_all(&node, all_heard);
    assert_int_equal(first_where(false, heard, 2100, COUNT), 2000 + 1020 + LATENCY);
    close_radio(&node);
}

static void lime_hides_a_gap_inside_a_read(void **state)
{
    (void)state;
    radio node = start_wired(LOOPED "lime,cut=0.5,cut_samples=70", 1e6, 1);
    assert_int_equal(read_once(&node, (span){heard, 800, 0}, 0).code, 800);
    assert_int_equal(read_once(&node, (span){heard, 100, 0}, 0).time, 870);
    assert_int_equal(status_of(&node, RX, 0).code, SOAPY_SDR_TIME_ERROR);
    close_radio(&node);
}

static void b210_pairs_its_chains_and_sends_the_rest_of_a_late_burst(void **state)
{
    (void)state;
    radio node = open_radio(LOOPED "b210", 1e6, 2);
    SoapySDRDevice_closeStream(node.device, node.stream[TX]);
    assert_null(try_stream(&(radio){.device = node.device, .chains = 1}, TX, SOAPY_SDR_CF32));
    assert_error_says("2 each way");
    node.stream[TX] = try_stream(&node, TX, SOAPY_SDR_CF32);
    assert_int_equal(activate(&node, RX, 0, 0), SOAPY_SDR_STREAM_ERROR);
    assert_int_equal(activate(&node, RX, TIMED, 1), 0);
    assert_int_equal(read_once(&node, all_heard, 0).code, SOAPY_SDR_STREAM_ERROR);
    node.origin = clock_of(&node) + 100000;
    assert_int_equal(activate(&node, RX, TIMED, SoapySDR_ticksToTimeNs(node.origin, 1e6)), 0);
    assert_int_equal(read_once(&node, (span){heard, 1000, COUNT}, 0).time, 0);

    span chunk = tone_in(sent, 300, 0.3F, 0);
    assert_int_equal(write_once(&node, chunk, TIMED, 900, 0).flags, 0);
    write_all(&node, chunk, 0, 0);
    assert_int_equal(write_once(&node, (span){sent, 0, 0}, LAST, 0, 0).code, SOAPY_SDR_TIMEOUT);
    assert_int_equal(status_of(&node, TX, 0).code, SOAPY_SDR_TIME_ERROR);
    read_all(&node, all_heard);
    assert_near(first_where(true, heard, 0, COUNT), 500 + LATENCY, 1);
    close_radio(&node);
}

static void pluto_has_no_time_and_cannot_keep_up(void **state)
{
    (void)state;
    radio node = open_radio(LOOPED "pluto", 1.4e6, 1);
    assert_int_equal(read_once(&node, all_heard, 0).code, 0);
    assert_int_equal(activate(&node, RX, TIMED, 1), SOAPY_SDR_NOT_SUPPORTED);
    assert_int_equal(SoapySDRDevice_setFrequency(node.device, TX, 0, 9e9, NULL), 0);
    assert_true(SoapySDRDevice_getFrequency(node.device, TX, 0) == 6e9);
    tune(&node, 2.5e9);
    node = started(node);
    assert_int_equal(status_of(&node, TX, 0).code, SOAPY_SDR_NOT_SUPPORTED);
    write_all(&node, tone_in(sent, 100, 0.3F, 0), TIMED | LAST, 20000);
    write_all(&node, tone_in(sent, 30000, 0.3F, 0), LAST, 0);
    outcome got = read_once(&node, (span){heard, 30000, 0}, 0);
    assert_true(got.code == 30000 && got.flags == 0);
    assert_int_equal(first_where(true, heard, 200, COUNT), 4096 + LATENCY);
    assert_int_equal(read_once(&node, all_heard, 0).code, 32768 - 30000);
    close_radio(&node);

    node = start_radio(LOOPED "pluto,tone=-10,tone_offset=10001", 5.6e6, 1);
    read_all(&node, (span){heard, HACKRF_MTU, 0});
    float complex last = heard[HACKRF_MTU - 1];
    read_all(&node, all_heard);
    assert_between(cabsf(heard[0] - last), 0.1, 1);
    close_radio(&node);
}

typedef struct {
    radio node;
    double tone_turns;
    int buffers;
} talker;

/* Returns to receiving at the end, as a turn does. */
static void *take_turn(void *argument)
{
    talker *self = argument;
    static float complex samples[HACKRF_MTU];
    for (int buffer = 0; buffer < self->buffers; buffer++)
        write_all(&self->node, tone_in(samples, HACKRF_MTU, 0.3F, self->tone_turns), LAST, 0);
    write_all(&self->node, (span){samples, 1000, 0}, LAST, 0);
    read_all(&self->node, (span){samples, HACKRF_MTU, 0});
    close_radio(&self->node);
    return NULL;
}

static void a_hackrf_turn_starts_late_and_loses_its_tail_at_a_lime(void **state)
{
    (void)state;
    enum { BUFFERS = 6, HEARD = 300000 };
    static float complex narrow[HEARD];
    talker hackrf = {
        open_radio("clock=lockstep,nodes=2,personality=hackrf,turnaround=50,ppm=10", 8e6, 1), 0.25,
        BUFFERS};
    tune(&hackrf.node, 2.5e9 - 1.8e6);
    hackrf.node = started(hackrf.node);
    radio lime = start_wired("nodes=2,personality=lime,ppm=0,level=0", 1.4e6, 1);
    pthread_t thread;
    pthread_create(&thread, NULL, take_turn, &hackrf);
    read_all(&lime, (span){narrow, HEARD, 0});
    close_radio(&lime);
    pthread_join(thread, NULL);
    int start = first_where(true, narrow, 0, HEARD);
    int end = first_where(false, narrow, start + 10, HEARD);
    assert_near(start, 1.4e6 * (0.05 + 524288 / 8e6) + LATENCY, 4);
    assert_near(end - start, 1.4 / 8 * ((BUFFERS - 4) * HACKRF_MTU - 16384), 4);
    assert_near(turns_per_sample_of(narrow + start + 50, 20000) * 1.4e6, 225e3, 1000);
}

static void hackrf_repeats_old_buffers_unless_read_whole(void **state)
{
    (void)state;
    enum { BUFFERS = 20 };
    for (int parts = 1; parts <= 2; parts++) {
        radio node = start_radio(LOOPED "hackrf", 20e6, 1);
        set(&node, "snr", "0");
        float complex starts[BUFFERS][8];
        int repeats = 0;
        for (int buffer = 0; buffer < BUFFERS; buffer++) {
            span part = {heard, HACKRF_MTU / parts, 0};
            for (int at = 0; at < parts; at++)
                assert_int_equal(read_once(&node, part, 0).code, part.count);
            bool same = buffer >= 15;
            for (int at = 0; at < 8; at++) {
                starts[buffer][at] = heard[at];
                same = same && heard[at] == starts[buffer - 15][at];
            }
            repeats += same;
        }
        assert_int_equal(repeats, parts - 1);
        assert_near(tone_db(heard, HACKRF_MTU / 2, 0), -25, 0.5);
        close_radio(&node);
    }
}

typedef struct {
    radio node;
    int buffers_heard;
    double loudest_db;
} neighbour;

/* Talks and listens in turns of different lengths, on one thread and without timestamps. */
static void *chat(void *argument)
{
    neighbour *self = argument;
    float complex *samples = calloc(HACKRF_MTU, sizeof *samples);
    for (int round = 0; round < 3; round++) {
        span tone = tone_in(samples, HACKRF_MTU, 0.3F, 0.125);
        for (int buffer = 0; buffer < 6; buffer++)
            write_all(&self->node, tone, LAST, 0);
        for (int buffer = 0; buffer < self->buffers_heard; buffer++) {
            read_all(&self->node, (span){samples, HACKRF_MTU, 0});
            self->loudest_db = fmax(self->loudest_db, level_db(samples, HACKRF_MTU));
        }
    }
    free(samples);
    close_radio(&self->node);
    return NULL;
}

static void untimed_radios_take_turns_in_lockstep(void **state)
{
    (void)state;
    const char *const others[] = {"nodes=2,node=other,level=0,personality=pluto",
                                  "nodes=2,node=other,level=0,personality=hackrf"};
    for (int at = 0; at < HL_COUNT(others); at++) {
        neighbour hackrf = {
            start_radio("clock=lockstep,nodes=2,personality=hackrf,level=0", 4e6, 1), 12, -300};
        neighbour other = {start_radio(others[at], 4e6, 1), 7, -300};
        pthread_t thread;
        pthread_create(&thread, NULL, chat, &hackrf);
        chat(&other);
        pthread_join(thread, NULL);
        assert_near(hackrf.loudest_db, -10.5, 1);
        assert_near(other.loudest_db, -10.5, 1);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RADIO_TEST(each_describes_itself_as_its_driver_does),
        RADIO_TEST(analogue_flaws_and_wrap_around),
        RADIO_TEST(wrong_ports_lose_the_signal),
        RADIO_TEST(lime_is_particular_about_starting),
        RADIO_TEST(lime_packets_wait_and_take_the_last_stamp),
        RADIO_TEST(lime_hides_a_gap_inside_a_read),
        RADIO_TEST(b210_pairs_its_chains_and_sends_the_rest_of_a_late_burst),
        RADIO_TEST(pluto_has_no_time_and_cannot_keep_up),
        RADIO_TEST(a_hackrf_turn_starts_late_and_loses_its_tail_at_a_lime),
        RADIO_TEST(hackrf_repeats_old_buffers_unless_read_whole),
        RADIO_TEST(untimed_radios_take_turns_in_lockstep),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
