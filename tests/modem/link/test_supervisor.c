/*
 * The supervisor's rules, on made-up reports. This file defines the few node and radio functions
 * that it calls, so the linker leaves the real ones out.
 */
#include "modem/link/supervisor.h"
#include "tests/support/check.h"

#include <string.h>

#define RATE_HZ 2.8e6
#define STEP_S 0.1

struct hl_node {
    hl_node_shape shape;
    hl_node_status status;
    int least_streams; /* It refuses a change to fewer. */
};

struct hl_radio {
    hl_radio_info info;
    bool lost_reference;
    double trim_hz;
    int retunings, first_chain;
};

void hl_node_get_status(hl_node *node, hl_node_status *status)
{
    *status = node->status;
}

const hl_node_shape *hl_node_get_shape(const hl_node *node)
{
    return &node->shape;
}

bool hl_node_change(hl_node *node, const hl_air_config *air, hl_error *error)
{
    (void)error;
    int streams = air->streams ? air->streams : node->shape.tx_antennas;
    if (streams >= node->least_streams)
        node->status.stations[0].streams = streams;
    return streams >= node->least_streams;
}

const hl_radio_info *hl_radio_get_info(const hl_radio *radio)
{
    return &radio->info;
}

bool hl_radio_has_lost_reference(hl_radio *radio)
{
    return radio->lost_reference;
}

void hl_radio_trim_frequency(hl_radio *radio, double trim_hz)
{
    radio->trim_hz = trim_hz;
    radio->retunings++;
}

void hl_radio_lead_with_chain(hl_radio *radio, int chain)
{
    radio->first_chain = chain;
}

static hl_node node;
static hl_radio radio;
static hl_config config;
static hl_notices notices;
static hl_supervisor supervisor;

/* A station on a 2x2 link at 20 dB. */
static int set_up(void **state)
{
    (void)state;
    hl_config_defaults(&config);
    hl_notices_init(&notices);
    node = (hl_node){
        .shape = {.numerology.sample_rate_hz = RATE_HZ, .tx_antennas = 2},
        .status = {.snr_db = 20,
                   .station_count = 1,
                   .stations = {{.streams = 2, .mcs = "qpsk-1/2"}},
                   .uplink = {.scheme_count = 1, .schemes = {{.transmission_count = 1}}}}};
    radio = (hl_radio){.info = {.name = "lime", .rx = {.port = "LNAW", .ports = "LNAH, LNAW"}}};
    supervisor = (hl_supervisor){
        .node = &node,
        .role = HL_ROLE_STATION,
        .rx_radio = &radio,
        .tx_radio = &radio,
        .notices = &notices,
        .impairments = {.notices = &notices},
        .chains = {.node = &node, .tx_radio = &radio, .air = &config.air, .notices = &notices}};
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    hl_notices_release(&notices);
    return 0;
}

/* Each step hears some bursts, and has 20 blocks answered. */
static void pass(double seconds, int bursts, int acked)
{
    hl_scheme_summary *sent = node.status.uplink.schemes;
    for (long step = 0; step < lround(seconds / STEP_S); step++) {
        node.status.bursts_heard += (uint64_t)bursts;
        sent->blocks += 20;
        sent->transmissions[0].acked += (uint64_t)acked;
        sent->transmissions[0].nacked += (uint64_t)(20 - acked);
        atomic_store(&supervisor.now_s, atomic_load(&supervisor.now_s) + STEP_S);
        hl_supervisor_look(&supervisor);
    }
}

/* Takes every notice, and says whether one holds the words. */
static bool told(const char *words)
{
    bool found = false;
    for (char text[HL_NOTICE_SIZE]; hl_notices_take(&notices, text, sizeof text);)
        found |= strstr(text, words) != NULL;
    return found;
}

static void a_good_link_is_left_alone(void **state)
{
    (void)state;
    node.status.carrier_offset_hz = 0.059 * RATE_HZ;
    radio.info.rx.port_count = 2;
    pass(30, 20, 18);
    assert_false(told(""));
    assert_int_equal(radio.retunings, 0);
    assert_int_equal(node.status.stations[0].streams, 2);
}

static void a_large_cfo_is_tuned_out_once(void **state)
{
    (void)state;
    node.status.carrier_offset_hz = -200e3;
    pass(0.4, 20, 18);
    assert_int_equal(radio.retunings, 1);
    assert_true(radio.trim_hz == -200e3 && told("retuned by -200.0 kHz"));
    assert_true(hl_afc_total_cfo_hz(&supervisor.afc, -200e3) == -200e3);
    assert_true(hl_afc_total_cfo_hz(&supervisor.afc, 300) == -199700);

    /* Without new bursts the report is the old one, however long it stands. */
    pass(5, 0, 18);
    assert_int_equal(radio.retunings, 1);
    node.status.carrier_offset_hz = -180e3;
    pass(0.1, 20, 18);
    assert_true(radio.trim_hz == -380e3);
}

static void a_base_keeps_its_carrier(void **state)
{
    (void)state;
    supervisor.role = HL_ROLE_BASE;
    node.status.carrier_offset_hz = 200e3;
    pass(2, 20, 18);
    assert_int_equal(radio.retunings, 0);
}

static void silence_names_the_other_ports_once(void **state)
{
    (void)state;
    radio.info.rx.port_count = 2;
    pass(3.5, 0, 18);
    assert_false(told(""));
    pass(1, 0, 18);
    assert_true(told("--rx-antenna one of: LNAH, LNAW"));
    pass(20, 0, 18);
    assert_false(told(""));
}

static void a_lost_reference_is_told(void **state)
{
    (void)state;
    radio.lost_reference = true;
    pass(0.1, 20, 18);
    assert_true(told("lime has lost the lock"));
}

static void pass_until_a_fallback(const char *words)
{
    for (int step = 0; step < 10 && !told(words); step++) {
        assert_true(step < 9);
        pass(STEP_S, 20, 0);
    }
}

static void each_chain_gets_a_turn_and_all_are_retried_ever_later(void **state)
{
    (void)state;
    pass_until_a_fallback("sending 1 stream, from transmit channel 0");
    assert_int_equal(node.status.stations[0].streams, 1);
    pass_until_a_fallback("from transmit channel 1");
    assert_int_equal(radio.first_chain, 1);
    pass(14.5, 20, 18);
    assert_int_equal(node.status.stations[0].streams, 1);
    pass(1, 20, 18);
    assert_true(told("trying every chain again"));
    assert_true(node.status.stations[0].streams == 2 && radio.first_chain == 0);

    pass(0.3, 20, 0);
    pass(29, 20, 18);
    assert_int_equal(node.status.stations[0].streams, 1);
    pass(1.5, 20, 18);
    assert_int_equal(node.status.stations[0].streams, 2);
}

/* Two QPSK streams at rate 1/2 need 3 dB by Shannon's bound, and the margin is 6 dB. */
static void a_weak_signal_is_no_dead_chain(void **state)
{
    (void)state;
    node.status.snr_db = 8.9;
    pass(5, 20, 0);
    assert_false(told(""));
    node.status.snr_db = 9.1;
    pass_until_a_fallback("seems dead");
}

static void the_users_choice_stands(void **state)
{
    (void)state;
    atomic_store(&supervisor.user_has_set, true);
    pass(5, 20, 0);
    atomic_store(&supervisor.user_has_set, false);
    config.air.streams = 2;
    pass(5, 20, 0);
    assert_false(told(""));
    assert_int_equal(node.status.stations[0].streams, 2);
}

static void a_fallback_that_does_not_fit_is_explained(void **state)
{
    (void)state;
    node.least_streams = 2;
    pass_until_a_fallback("start again with fewer --antennas");
    assert_int_equal(node.status.stations[0].streams, 2);
}

static void flaws_are_told_during_a_run_and_at_its_end(void **state)
{
    (void)state;
    node.status.impairments.limit = HL_LIMIT_PHASE_NOISE;
    pass(1.2, 10, 20);
    assert_true(told("phase noise limits"));
    node.status.impairments.limit = HL_LIMIT_INTERFERENCE;
    pass(0.6, 10, 20);
    assert_false(told("interference limits"));
    hl_supervisor_finish(&supervisor);
    assert_true(told("interference limits"));
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_good_link_is_left_alone),
        TEST(a_large_cfo_is_tuned_out_once),
        TEST(a_base_keeps_its_carrier),
        TEST(silence_names_the_other_ports_once),
        TEST(flaws_are_told_during_a_run_and_at_its_end),
        TEST(a_lost_reference_is_told),
        TEST(each_chain_gets_a_turn_and_all_are_retried_ever_later),
        TEST(a_weak_signal_is_no_dead_chain),
        TEST(the_users_choice_stands),
        TEST(a_fallback_that_does_not_fit_is_explained),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
