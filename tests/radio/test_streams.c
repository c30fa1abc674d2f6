/* Reading and writing through a driver that misbehaves. */
#include "tests/radio/fixture.h"

enum { READ_SAMPLES = 1000, BURST_SAMPLES = 4500, LONG_PERIOD = 56000 };

static float complex received[READ_SAMPLES];
static float complex sent[BURST_SAMPLES + HL_RADIO_TAIL_SAMPLES];

static bool try_to_read(hl_radio_reading *reading)
{
    return hl_radio_read(radio, (float complex *[]){received}, READ_SAMPLES, reading, &error);
}

/* The mock's samples hold their true time. Returns the number of losses. */
static int read_in_true_time(int reads)
{
    int losses = 0;
    while (mock.reads < reads) {
        hl_radio_reading reading;
        assert_true(try_to_read(&reading));
        if (reading.count)
            assert_int_equal(reading.time_samples, (int64_t)crealf(received[0]));
        losses += reading.follows_loss;
    }
    assert_false(mock.stale_flags);
    return losses;
}

static void read_until_failure(void)
{
    hl_radio_reading reading;
    for (int i = 0; i < 100000; i++)
        if (!try_to_read(&reading))
            return;
    fail_msg("the radio never gave up");
}

static hl_burst_outcome send_burst(int64_t start_samples, int period_samples)
{
    for (int i = 0; i < BURST_SAMPLES; i++)
        sent[i] = hl_complex(i % 2 ? 1.1F : -3.0F, 0.5F);
    hl_radio_burst burst = {{sent}, BURST_SAMPLES, start_samples, period_samples};
    return hl_radio_write(radio, &burst, 0.02 + 10 * mock.short_calls, &error);
}

/* The writes from `first` on are stamped and follow each other. Returns the number of ends. */
static int assert_gapless(int first, int64_t start_samples)
{
    int ends = 0;
    assert_true(mock.write_count > first);
    for (int i = first; i < mock.write_count; i++) {
        assert_true(mock.writes[i].flags & SOAPY_SDR_HAS_TIME);
        assert_int_equal(mock.writes[i].ticks, start_samples);
        assert_true(mock.writes[i].peak < 1);
        start_samples += mock.writes[i].count;
        ends += (mock.writes[i].flags & SOAPY_SDR_END_BURST) != 0;
    }
    return ends;
}

static void time_is_exact_through_short_empty_and_unstamped_reads(void **state)
{
    (void)state;
    mock.counts = mock.short_calls = true;
    start_radio();
    assert_int_equal(read_in_true_time(500), 0);
}

static void loss_counts_once_whether_told_by_code_or_by_stamp(void **state)
{
    (void)state;
    mock.counts = true;
    mock.events[0] = (mock_event){.read = 5, .code = SOAPY_SDR_OVERFLOW, .lost_samples = 777};
    mock.events[1] = (mock_event){.read = 10, .lost_samples = 1020};
    mock.events[2] = (mock_event){.read = 15, .code = SOAPY_SDR_TIMEOUT};
    mock.events[3] = (mock_event){.read = 20, .code = SOAPY_SDR_STREAM_ERROR};
    start_radio();
    assert_int_equal(read_in_true_time(30), 2);
}

static void without_stamps_an_overflow_still_leaves_a_gap(void **state)
{
    (void)state;
    mock.no_time = true;
    mock.events[0] = (mock_event){.read = 2, .code = SOAPY_SDR_OVERFLOW};
    settings.tx_channels = 0;
    start_radio();
    hl_radio_reading reading;
    for (int i = 0; i < 3; i++)
        assert_true(try_to_read(&reading));
    assert_true(reading.follows_loss && reading.time_samples > READ_SAMPLES);
}

static void wild_stamps_and_a_reset_clock_leave_time_and_bursts_right(void **state)
{
    (void)state;
    mock.counts = true;
    mock.events[0] = (mock_event){.read = 5, .stamp_glitch = 1LL << 40};
    mock.events[1] = (mock_event){.read = 10, .stamp_glitch = -5000};
    mock.events[2] = (mock_event){.read = 15, .clock_step = -mock.clock_offset};
    mock.events[3] = (mock_event){.read = 20, .clock_step = 1LL << 36};
    start_radio();
    assert_int_equal(read_in_true_time(30), 0);
    assert_int_equal(send_burst(50001, LONG_PERIOD), HL_BURST_ACCEPTED);
    assert_gapless(0, 50001);
}

static void frozen_stamps_are_given_up(void **state)
{
    (void)state;
    mock.frozen_stamps = mock.counts = true;
    settings.sample_rate_hz = 1.4e6;
    start_radio();
    read_in_true_time(1000);
    assert_true(hl_radio_is_timed(radio));
    read_in_true_time(1500);
    assert_false(hl_radio_is_timed(radio));
    assert_true(was_noticed("do not advance"));
}

static void a_stopped_stream_is_restarted_without_spinning(void **state)
{
    (void)state;
    mock.counts = mock.revives = true;
    mock.dead_from_read = 5;
    start_radio();
    while (mock.activations < 2)
        read_in_true_time(mock.reads + 1);
    assert_true(mock.reads < 1200); /* a second of pauses of a millisecond */
    assert_int_equal(read_in_true_time(mock.reads + 5), 1);
    assert_true(was_noticed("restarting"));
}

static void a_dead_stream_ends_in_an_error(void **state)
{
    (void)state;
    mock.dead_from_read = 5;
    mock.dead_code = SOAPY_SDR_STREAM_ERROR;
    start_radio();
    read_until_failure();
    assert_contains(error.text, "gives no samples (reads are STREAM_ERROR)");
}

static void every_chunk_is_stamped_and_a_burst_ends_once_in_zeros(void **state)
{
    (void)state;
    mock.counts = mock.short_calls = mock.needs_equal_channels = true;
    settings.rx_channels = 2;
    start_radio();
    for (hl_radio_reading reading = {0}; !reading.count;)
        assert_true(hl_radio_read(radio, NULL, READ_SAMPLES, &reading, &error));
    for (int64_t start = 30011; start < 1000000; start += LONG_PERIOD) {
        mock.write_count = 0;
        assert_int_equal(send_burst(start, LONG_PERIOD), HL_BURST_ACCEPTED);
        assert_int_equal(assert_gapless(0, start), 1);
        const mock_write *last = &mock.writes[mock.write_count - 1];
        assert_true((last->flags & SOAPY_SDR_END_BURST) && last->last == 0);
        assert_int_equal(last->ticks + last->count, start + BURST_SAMPLES + HL_RADIO_TAIL_SAMPLES);
        assert_true(mock.writes[0].peak > 0.9F && mock.writes[0].spare_peak == 0);
    }
}

static void bursts_closer_than_the_drivers_padding_are_joined(void **state)
{
    (void)state;
    mock.counts = true;
    mock.hardware = "bladerf2";
    mock.mtu = 4096;
    start_radio();
    read_in_true_time(1);
    send_burst(10000, 7000);
    send_burst(17003, 7000);
    assert_int_equal(assert_gapless(0, 10000), 0);
    int joined = mock.write_count;
    send_burst(90000, 7000);
    assert_true(mock.writes[joined].flags & SOAPY_SDR_END_BURST);
    assert_gapless(joined + 1, 90000);
}

static void late_and_refused_bursts_are_told_apart(void **state)
{
    (void)state;
    mock.counts = mock.reports_late = true;
    start_radio();
    read_in_true_time(10);
    assert_int_equal(send_burst(100, LONG_PERIOD), HL_BURST_ACCEPTED);
    assert_true(hl_radio_poll_late(radio));
    assert_false(hl_radio_poll_late(radio));
    mock.reports_late = false; /* now it reports underflows without end */
    assert_false(hl_radio_poll_late(radio));
    mock.write_code = SOAPY_SDR_TIME_ERROR;
    assert_int_equal(send_burst(50000, LONG_PERIOD), HL_BURST_LATE);
    mock.write_code = SOAPY_SDR_TIMEOUT;
    assert_int_equal(send_burst(90000, LONG_PERIOD), HL_BURST_LOST);
}

/* Sends an impulse at a set time through a device that runs at another rate, and hears it there. */
static void resampled_bursts_keep_their_time(void **state)
{
    (void)state;
    static const double DEVICE_HZ[] = {1.5e6, 10e6};
    settings.sample_rate_hz = 1.4e6;
    for (int i = 0; i < HL_COUNT(DEVICE_HZ); i++) {
        mock.rates_hz[0] = mock.rates_hz[1] = DEVICE_HZ[i];
        settings.controls.lo_offset_hz = i ? -1e6 : NAN;
        mock.write_count = 0;
        start_radio();
        assert_near(mock.frequency_hz, settings.frequency_hz - i * 1e6, 1);
        hl_radio_reading reading;
        assert_true(try_to_read(&reading));
        memset(sent, 0, sizeof sent);
        sent[100] = 0.5F;
        sent[200] = sent[201] = 0.95F; /* which overshoots between the samples */
        hl_radio_burst burst = {{sent}, BURST_SAMPLES, 5003, LONG_PERIOD};
        assert_int_equal(hl_radio_write(radio, &burst, 1, &error), HL_BURST_ACCEPTED);
        assert_int_equal(assert_gapless(0, mock.writes[0].ticks), 1);
        while (reading.time_samples + reading.count <= 5103)
            assert_true(try_to_read(&reading));
        assert_near(cabsf(received[5103 - reading.time_samples]), 0.5, 0.03);
    }
}

static void a_hackrf_turn_is_whole_buffers_and_five_of_zeros(void **state)
{
    (void)state;
    mock.hardware = "HackRF One";
    mock.half_duplex = mock.no_time = true;
    mock.mtu = 131072;
    start_radio();
    for (int i = 0; i < 40; i++)
        assert_int_equal(send_burst(0, BURST_SAMPLES), HL_BURST_ACCEPTED);
    hl_radio_end_stream(radio);
    size_t total = 0, signal_end = 0;
    for (int i = 0; i < mock.write_count; i++) {
        const mock_write *write = &mock.writes[i];
        assert_true(total % mock.mtu + (size_t)write->count <= mock.mtu);
        assert_true(!(write->flags & SOAPY_SDR_HAS_TIME) && write->peak < 1);
        total += (size_t)write->count;
        signal_end = write->peak > 0 ? total : signal_end;
    }
    assert_int_equal(signal_end, 40 * BURST_SAMPLES);
    assert_int_equal(total, 7 * mock.mtu);
    assert_null(strstr(mock.calls, "deactivate"));
}

static void another_half_duplex_radio_is_turned_round_by_hand(void **state)
{
    (void)state;
    mock.half_duplex = true;
    start_radio();
    send_burst(0, BURST_SAMPLES);
    hl_radio_end_stream(radio);
    assert_contains(mock.calls, "rx:activate rx:deactivate tx:activate tx:deactivate rx:activate");
}

static void and_is_retuned_at_each_turn_if_its_receiver_has_an_offset(void **state)
{
    (void)state;
    mock.half_duplex = true;
    settings.sample_rate_hz = 1.4e6;
    settings.controls.device_rate_hz = 5.6e6;
    start_radio();
    send_burst(0, BURST_SAMPLES);
    assert_near(mock.frequency_hz, 2.45e9, 1);
    hl_radio_end_stream(radio);
    assert_near(mock.frequency_hz, 2.45e9 - 1.12e6, 1);
}

static void a_radio_with_one_synthesiser_takes_turns_on_two_carriers(void **state)
{
    (void)state;
    settings.tx_frequency_hz = 2.41e9;
    start_radio();
    assert_true(was_noticed("cannot hold both carriers at once"));
    assert_false(hl_radio_is_timed(radio));
    assert_near(mock.frequency_hz, 2.45e9, 1);
    send_burst(0, BURST_SAMPLES);
    assert_near(mock.frequency_hz, 2.41e9, 1);
    hl_radio_end_stream(radio);
    assert_near(mock.frequency_hz, 2.45e9, 1);

    /* A correction of 100 ppm moves each carrier by that share. */
    hl_radio_trim_frequency(radio, 245e3);
    hl_radio_reading reading;
    assert_true(try_to_read(&reading));
    assert_near(mock.frequency_hz, 2.45e9 + 245e3, 1);
    send_burst(0, BURST_SAMPLES);
    assert_near(mock.frequency_hz, 2.41e9 + 241e3, 1);
}

/* The mock's cable brings back every burst at full scale. */
static void the_gain_ignores_the_nodes_own_bursts(void **state)
{
    (void)state;
    settings.sample_rate_hz = 1.4e6;
    for (int hears_itself = 0; hears_itself < 2; hears_itself++) {
        settings.hears_itself = hears_itself;
        start_radio();
        hl_radio_reading reading;
        for (int n = 0; n < 100; n++) {
            assert_true(try_to_read(&reading));
            if (n % 7 == 0)
                send_burst(reading.time_samples + 3000, 7000);
        }
        assert_int_equal(mock.gain_db[SOAPY_SDR_RX] < 58, hears_itself);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        radio_test(time_is_exact_through_short_empty_and_unstamped_reads),
        radio_test(loss_counts_once_whether_told_by_code_or_by_stamp),
        radio_test(without_stamps_an_overflow_still_leaves_a_gap),
        radio_test(wild_stamps_and_a_reset_clock_leave_time_and_bursts_right),
        radio_test(frozen_stamps_are_given_up),
        radio_test(a_stopped_stream_is_restarted_without_spinning),
        radio_test(a_dead_stream_ends_in_an_error),
        radio_test(every_chunk_is_stamped_and_a_burst_ends_once_in_zeros),
        radio_test(bursts_closer_than_the_drivers_padding_are_joined),
        radio_test(late_and_refused_bursts_are_told_apart),
        radio_test(resampled_bursts_keep_their_time),
        radio_test(a_hackrf_turn_is_whole_buffers_and_five_of_zeros),
        radio_test(another_half_duplex_radio_is_turned_round_by_hand),
        radio_test(and_is_retuned_at_each_turn_if_its_receiver_has_an_offset),
        radio_test(a_radio_with_one_synthesiser_takes_turns_on_two_carriers),
        radio_test(the_gain_ignores_the_nodes_own_bursts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
