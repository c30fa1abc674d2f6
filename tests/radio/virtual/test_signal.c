/* What one node hears of another. */
#include "phy/ofdm/numerology.h"
#include "tests/radio/virtual/rig.h"

enum { COUNT = 40000, EDGE = 1000, MIDDLE = COUNT - 2 * EDGE };

#define BASE "clock=lockstep,nodes=2,snr=200,node=base,"
#define STATION "clock=lockstep,nodes=2,snr=200,node=station,"

static float complex sent[4 * COUNT], heard[4 * COUNT], other[4 * COUNT];
static const span all_heard = {heard, COUNT, COUNT};

typedef struct {
    radio base, station;
} pair;

static pair start_pair(const char *base, const char *station, double rate_hz, int chains)
{
    pair nodes = {.base = start_radio(base, rate_hz, chains)};
    nodes.station = start_radio(station, rate_hz, chains);
    return nodes;
}

static void close_pair(const pair *nodes)
{
    close_radio(&nodes->base);
    close_radio(&nodes->station);
}

static void cross(const pair *nodes, span burst)
{
    write_all(&nodes->base, burst, TIMED | LAST, 0);
    promise_until(&nodes->base, burst.count + EDGE);
    read_all(&nodes->station, all_heard);
}

static void matrix_goes_down_and_its_transpose_up(void **state)
{
    (void)state;
    pair nodes =
        start_pair(BASE "matrix=1 0.5j; -0.25 0", STATION "matrix=1 0.5j; -0.25 0", 1.4e6, 2);
    tone_in(sent, COUNT, 0.3F, 0.11);
    tone_in(sent + COUNT, COUNT, 0.2F, -0.37);
    write_all(&nodes.station, (span){sent, COUNT, COUNT}, TIMED | LAST, 0);
    cross(&nodes, (span){sent, COUNT, COUNT});
    read_all(&nodes.base, (span){other, COUNT, COUNT});
    const float complex half_j = hl_complex(0, 0.5F);
    for (int at = LATENCY; at < COUNT; at++) {
        float complex first = sent[at - LATENCY];
        float complex second = sent[COUNT + at - LATENCY];
        assert_between(cabsf(heard[at] - first - half_j * second), 0, 1e-4);
        assert_between(cabsf(heard[COUNT + at] + first / 4), 0, 1e-4);
        assert_between(cabsf(other[at] - first + second / 4), 0, 1e-4);
        assert_between(cabsf(other[COUNT + at] - half_j * first), 0, 1e-4);
    }
    close_pair(&nodes);
}

static void both_directions_fade_alike(void **state)
{
    (void)state;
    pair nodes = start_pair(BASE "channel=veh-a,speed=120,seed=4",
                            STATION "channel=veh-a,speed=120,seed=4", 1.4e6, 1);
    span tone = tone_in(sent, COUNT, 0.2F, 0.2);
    write_all(&nodes.station, tone, TIMED | LAST, 0);
    cross(&nodes, tone);
    read_all(&nodes.base, (span){other, COUNT, 0});
    float weakest = 1;
    float strongest = 0;
    for (int at = EDGE; at < COUNT; at++) {
        assert_between(cabsf(heard[at] - other[at]), 0, 1e-5);
        weakest = fminf(weakest, cabsf(heard[at]));
        strongest = fmaxf(strongest, cabsf(heard[at]));
    }
    assert_between(strongest / weakest, 4, 1e9);
    close_pair(&nodes);
}

static void tune_apart(const radio *node, double tx_hz, double rx_hz)
{
    assert_int_equal(SoapySDRDevice_setFrequency(node->device, TX, 0, tx_hz, NULL), 0);
    assert_int_equal(SoapySDRDevice_setFrequency(node->device, RX, 0, rx_hz, NULL), 0);
}

/* The base has its own transmitter on its antenna too, with another tone. */
static void two_bands_stay_apart_and_fade_independently(void **state)
{
    (void)state;
    pair nodes = start_pair(BASE "channel=rayleigh,speed=2000,loopback=1",
                            STATION "channel=rayleigh,speed=2000", 0.2e6, 1);
    tune_apart(&nodes.base, 2.5e9, 2.5002e9);
    tune_apart(&nodes.station, 2.5002e9, 2.5e9);
    write_all(&nodes.station, tone_in(sent, COUNT, 0.2F, 0.2), TIMED | LAST, 0);
    cross(&nodes, tone_in(sent, COUNT, 0.2F, -0.2));
    read_all(&nodes.base, (span){other, COUNT, 0});
    assert_near(turns_per_sample_of(heard, COUNT), -0.2, 0.005);
    assert_near(turns_per_sample_of(other, COUNT), 0.2, 0.005);
    for (int at = 0; at < COUNT; at++)
        sent[at] = other[at] * conjf(heard[at]);
    double powers_db = (level_db(heard, COUNT) + level_db(other, COUNT)) / 2;
    assert_near(powers_db, hl_power_to_db(0.04), 2);
    /* Gains that were alike would give 0 dB. */
    assert_between(tone_db(sent, COUNT, 0.4) / 2 - powers_db, -100, -7);
    close_pair(&nodes);
}

static void speed_changes_while_running(void **state)
{
    (void)state;
    radio node = start_radio("clock=lockstep,loopback=1,snr=200,channel=rayleigh", 1.4e6, 1);
    write_all(&node, tone_in(sent, 2 * COUNT, 0.2F, 0), 0, 0);
    read_all(&node, all_heard);
    assert_between(cabsf(heard[EDGE] - heard[COUNT - 1]), 0, 1e-6);
    set(&node, "speed", "100");
    read_all(&node, all_heard);
    assert_between(cabsf(heard[EDGE] - heard[COUNT - 1]), 0.01, 2);
    close_radio(&node);
}

static void noise_floor_follows_snr_bandwidth_and_gain(void **state)
{
    (void)state;
    double signal_db = hl_power_to_db(HL_TRANSMIT_RMS * HL_TRANSMIT_RMS);
    radio node = start_radio("clock=lockstep,loopback=1,snr=10", 11.2e6, 2);
    read_all(&node, all_heard);
    assert_near(level_db(heard, COUNT) + hl_power_to_db(HL_OCCUPIED_SHARE), signal_db - 10, 0.1);
    set(&node, "snr", "25.5");
    SoapySDRDevice_setGain(node.device, RX, 1, 12);
    read_all(&node, all_heard);
    assert_near(level_db(heard, COUNT) + hl_power_to_db(HL_OCCUPIED_SHARE), signal_db - 25.5, 0.1);
    assert_near(level_db(heard + COUNT, COUNT) - level_db(heard, COUNT), 12, 0.1);
    close_radio(&node);

    node = start_radio("clock=lockstep,loopback=1,snr=20,bandwidth=1e6", 8e6, 1);
    read_all(&node, all_heard);
    assert_near(level_db(heard, COUNT) + hl_power_to_db(1.0 / 8), signal_db - 20, 0.1);
    close_radio(&node);
}

static void gains_scale_the_signal_until_it_clips(void **state)
{
    (void)state;
    radio node = start_radio("clock=lockstep,loopback=1,snr=200", 1.4e6, 1);
    SoapySDRDevice_setGain(node.device, TX, 0, -20);
    write_all(&node, tone_in(sent, 2 * COUNT, 0.5F, 0), 0, 0);
    read_all(&node, all_heard);
    assert_near(crealf(heard[EDGE]), 0.05, 1e-4);
    SoapySDRDevice_setGain(node.device, RX, 0, 40);
    read_all(&node, all_heard);
    assert_true(crealf(heard[0]) == 1);
    close_radio(&node);
}

static void crystals_move_the_carrier_and_the_sample_clock(void **state)
{
    (void)state;
    pair nodes = start_pair(BASE "ppm=150", STATION "ppm=-50,delay=100", 11.2e6, 1);
    memset(sent, 0, sizeof sent);
    tone_in(sent + 35000, 3000, 0.2F, 0);
    cross(&nodes, (span){sent, COUNT, 0});
    int start = first_where(true, heard, 0, COUNT);
    assert_near(start, 35000 * (1 - 200e-6) + LATENCY + 1120, 1);
    assert_near(turns_per_sample_of(heard + start + 50, 2000) * 11.2e6, 200e-6 * 2.5e9, 50);
    close_pair(&nodes);
}

static void drift_moves_the_carrier_steadily(void **state)
{
    (void)state;
    pair nodes = start_pair(BASE "drift=10", STATION, 0.4e6, 1);
    cross(&nodes, tone_in(sent, COUNT, 0.2F, 0));
    for (int middle = 5000; middle < COUNT; middle += 10000)
        assert_near(turns_per_sample_of(heard + middle - 1024, 2048) * 0.4e6,
                    2.5e9 * 10e-6 * middle / 0.4e6, 10);
    close_pair(&nodes);
}

static void tuning_apart_shifts_filters_and_then_silences(void **state)
{
    (void)state;
    const struct {
        double station_hz, tone_hz, level_db;
    } cases[] = {{-0.4e6, 0.1e6, -14}, {-0.4e6, 0.5e6, -200}, {30e6, 0, -200}};
    for (int at = 0; at < HL_COUNT(cases); at++) {
        pair nodes = start_pair(BASE, STATION, 1.4e6, 1);
        tune(&nodes.station, 2.5e9 + cases[at].station_hz);
        cross(&nodes, tone_in(sent, COUNT, 0.2F, cases[at].tone_hz / 1.4e6));
        double turns = (cases[at].tone_hz - cases[at].station_hz) / 1.4e6;
        if (cases[at].level_db < -100)
            assert_between(level_db(heard + EDGE, MIDDLE), -300, -14 - 45);
        else
            assert_near(tone_db(heard + EDGE, MIDDLE, turns), cases[at].level_db, 0.1);
        close_pair(&nodes);
    }
}

/* The error is against the exact tone, so a slip of phase or timing between blocks would show. */
static void check_rates(double from_hz, double to_hz, double tuned_apart_hz, double tone_hz)
{
    pair nodes = {.base = start_radio(BASE "ppm=20", from_hz, 1)};
    nodes.station = start_radio(STATION, to_hz, 1);
    tune(&nodes.base, 2.5e9 + tuned_apart_hz);
    int count = (int)(12000 * from_hz / to_hz);
    write_all(&nodes.base, tone_in(sent, count, 0.2F, tone_hz / from_hz), TIMED | LAST, 0);
    read_all(&nodes.station, (span){heard, 11000, 0});
    double carrier_hz = (2.5e9 + tuned_apart_hz) * (1 + 20e-6) - 2.5e9;
    for (int at = EDGE; at < 11000; at++) {
        double sent_s = at / to_hz * (1 + 20e-6) - LATENCY / fmin(from_hz, to_hz);
        heard[at] -= 0.2F * hl_phasor(tone_hz * sent_s + carrier_hz * at / to_hz);
    }
    assert_between(level_db(heard + EDGE, 10000), -300, -14 - 45);
    close_pair(&nodes);
    new_air(NULL);
}

static void different_rates_hear_each_other(void **state)
{
    (void)state;
    check_rates(8e6, 1.4e6, -2e6, 2.45e6);
    check_rates(1.4e6, 8e6, 2e6, -0.55e6);
    check_rates(11.2e6, 12e6, 0, 4.6e6);
    check_rates(11.2e6, 11.2e6, 0, -4.6e6);
}

static void a_node_hears_itself_only_in_loopback(void **state)
{
    (void)state;
    pair nodes = start_pair(BASE, STATION "side=base", 1.4e6, 1);
    cross(&nodes, tone_in(sent, COUNT, 0.2F, 0.1));
    assert_between(level_db(heard, COUNT), -300, -150);
    read_all(&nodes.base, all_heard);
    assert_between(level_db(heard, COUNT), -300, -150);
    close_pair(&nodes);
}

static void cs16_passes_both_ways(void **state)
{
    (void)state;
    radio node = open_radio("clock=lockstep,loopback=1,snr=200", 1.4e6, 1);
    for (int direction = TX; direction <= RX; direction++) {
        SoapySDRDevice_closeStream(node.device, node.stream[direction]);
        node.stream[direction] = try_stream(&node, direction, SOAPY_SDR_CS16);
    }
    node = started(node);
    const int16_t values[] = {1000, -2000, 32767, -32768};
    int16_t back[2 * (LATENCY + 2)];
    memcpy(sent, values, sizeof values);
    write_all(&node, (span){sent, 2, 0}, LAST, 0);
    assert_int_equal(read_once(&node, (span){heard, LATENCY + 2, 0}, 0).code, LATENCY + 2);
    memcpy(back, heard, sizeof back);
    for (int at = 0; at < HL_COUNT(values); at++)
        assert_near(back[2 * LATENCY + at], values[at], 1);
    close_radio(&node);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RADIO_TEST(matrix_goes_down_and_its_transpose_up),
        RADIO_TEST(both_directions_fade_alike),
        RADIO_TEST(two_bands_stay_apart_and_fade_independently),
        RADIO_TEST(speed_changes_while_running),
        RADIO_TEST(noise_floor_follows_snr_bandwidth_and_gain),
        RADIO_TEST(gains_scale_the_signal_until_it_clips),
        RADIO_TEST(crystals_move_the_carrier_and_the_sample_clock),
        RADIO_TEST(drift_moves_the_carrier_steadily),
        RADIO_TEST(tuning_apart_shifts_filters_and_then_silences),
        RADIO_TEST(different_rates_hear_each_other),
        RADIO_TEST(a_node_hears_itself_only_in_loopback),
        RADIO_TEST(cs16_passes_both_ways),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
