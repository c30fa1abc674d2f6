/* References, sensors, settings and stream arguments. */
#include "tests/radio/virtual/rig.h"

enum { COUNT = 16384, LIST_BYTES = 512 };

static float complex sent[COUNT], heard[2 * COUNT];
static const span all_heard = {heard, COUNT, COUNT};

static void append(char *list, const char *name)
{
    size_t used = strlen(list);
    (void)snprintf(list + used, LIST_BYTES - used, "%s ", name);
}

static void assert_names(char **names, const size_t *count, const char *expected)
{
    char list[LIST_BYTES] = "";
    for (size_t at = 0; at < *count; at++)
        append(list, names[at]);
    SoapySDRStrings_clear(&names, *count);
    assert_string_equal(list, expected);
}

/* The virtual radio's own settings, from `snr` on, are left out. */
static void assert_keys(SoapySDRArgInfo *infos, const size_t *count, const char *expected)
{
    char list[LIST_BYTES] = "";
    for (size_t at = 0; at < *count && strcmp(infos[at].key, "snr") != 0; at++)
        append(list, infos[at].key);
    SoapySDRArgInfoList_clear(infos, *count);
    assert_string_equal(list, expected);
}

static void each_lists_what_its_module_does(void **state)
{
    (void)state;
    const struct {
        const char *arguments, *clocks, *times, *sensors, *rx_sensors, *settings, *rx_arguments;
    } radios[] = {
        {LOOPED "generic", "internal external ", "internal external ", "ref_locked ", "lo_locked ",
         "bias_tee ", ""},
        {LOOPED "hackrf", "", "", "", "", "bias_tx ", "buffers "},
        {LOOPED "lime", "", "", "clock_locked lms7_temp ", "lo_locked ",
         "SAVE_CONFIG LOAD_CONFIG OVERSAMPLING ",
         "bufferLength latency linkFormat skipCal alignPhase "},
        {LOOPED "b210", "internal external gpsdo ", "none internal external gpsdo ", "ref_locked ",
         "lo_locked temp rssi ", "", "spp WIRE peak recv_frame_size num_recv_frames "},
        {LOOPED "n210", "internal external mimo ", "none external _external_ mimo ",
         "mimo_locked ref_locked ", "lo_locked ", "",
         "spp WIRE peak recv_buff_size recv_frame_size num_recv_frames "},
        {LOOPED "bladerf", "", "", "RFIC_TEMP ", "PRE_RSSI SYM_RSSI ",
         "loopback reset erase_stored_fpga flash_firmware flash_fpga jump_to_bootloader load_fpga ",
         "buffers buflen transfers "},
    };
    for (int at = 0; at < HL_COUNT(radios); at++) {
        SoapySDRDevice *device = try_device(radios[at].arguments);
        size_t count = 0;
        assert_names(SoapySDRDevice_listClockSources(device, &count), &count, radios[at].clocks);
        assert_names(SoapySDRDevice_listTimeSources(device, &count), &count, radios[at].times);
        assert_names(SoapySDRDevice_listSensors(device, &count), &count, radios[at].sensors);
        assert_names(SoapySDRDevice_listChannelSensors(device, RX, 0, &count), &count,
                     radios[at].rx_sensors);
        assert_keys(SoapySDRDevice_getSettingInfo(device, &count), &count, radios[at].settings);
        assert_keys(SoapySDRDevice_getStreamArgsInfo(device, RX, 0, &count), &count,
                    radios[at].rx_arguments);
        assert_int_equal(SoapySDRDevice_hasHardwareTime(device, "PPS"), *radios[at].times != 0);
        SoapySDRDevice_unmake(device);
    }
}

static void settings_read_back(void **state)
{
    (void)state;
    radio node = open_radio(LOOPED "generic", 1e6, 1);
    assert_text(SoapySDRDevice_readSetting(node.device, "bias_tee"), "false");
    set(&node, "bias_tee", "true");
    assert_text(SoapySDRDevice_readSetting(node.device, "bias_tee"), "true");
    set(&node, "bias_tee", "1");
    assert_text(SoapySDRDevice_readSetting(node.device, "bias_tee"), "false");
    assert_int_not_equal(SoapySDRDevice_writeSetting(node.device, "bias_tx", "true"), 0);
    close_radio(&node);

    node = open_radio(LOOPED "lime", 1e6, 1);
    assert_int_not_equal(SoapySDRDevice_writeSetting(node.device, "OVERSAMPLING", "3"), 0);
    assert_int_equal(SoapySDRDevice_writeChannelSetting(node.device, TX, 1, "TSG_NCO", "8"), 0);
    assert_text(SoapySDRDevice_readChannelSetting(node.device, TX, 1, "TSG_NCO"), "8");
    assert_text(SoapySDRDevice_readChannelSetting(node.device, RX, 1, "TSG_NCO"), "-1");
    assert_int_not_equal(SoapySDRDevice_writeChannelSetting(node.device, TX, 2, "TSG_NCO", "8"), 0);
    assert_text(SoapySDRDevice_readChannelSensor(node.device, TX, 1, "lo_locked"), "true");
    assert_null(SoapySDRDevice_readSensor(node.device, "ref_locked"));
    assert_error_says("lms7_temp");
    close_radio(&node);
}

static double heard_offset_hz(const radio *sender, const radio *listener)
{
    write_all(sender, tone_in(sent, COUNT, 0.3F, 0), TIMED | LAST, clock_of(listener) + 100);
    read_all(listener, (span){heard, 8000, 0});
    double offset_hz = 1e6 * turns_per_sample_of(heard + 1000, 6000);
    promise_until(sender, clock_of(listener) + 12000);
    read_all(listener, (span){heard, 10000, 0});
    return offset_hz;
}

static void a_locked_clock_has_no_error(void **state)
{
    (void)state;
    radio sender = open_radio("clock=lockstep,node=a,side=base", 1e6, 1);
    radio listener = start_radio("node=b,side=station,snr=200,ppm=4,nodes=2", 1e6, 1);
    assert_int_equal(activate(&sender, TX, 0, 0), 0);
    sender.origin = clock_of(&sender);
    assert_near(heard_offset_hz(&sender, &listener), -10e3, 1);
    long long before = clock_of(&listener);
    assert_int_equal(SoapySDRDevice_setClockSource(listener.device, "external"), 0);
    assert_near(clock_of(&listener), before, 1);
    assert_text(SoapySDRDevice_getClockSource(listener.device), "external");
    assert_text(SoapySDRDevice_readSensor(listener.device, "ref_locked"), "true");
    promise_until(&sender, clock_of(&listener) + 3000);
    read_all(&listener, (span){heard, 3000, 0});
    assert_near(heard_offset_hz(&sender, &listener), 0, 1);
    set(&listener, "reference", "0");
    assert_text(SoapySDRDevice_readSensor(listener.device, "ref_locked"), "false");
    promise_until(&sender, clock_of(&listener) + 3000);
    read_all(&listener, (span){heard, 3000, 0});
    assert_near(heard_offset_hz(&sender, &listener), -10e3, 1);
    close_radio(&sender);
    close_radio(&listener);
}

static void a_missing_reference_shows(void **state)
{
    (void)state;
    const char *const radios[] = {LOOPED "b210,reference=0", LOOPED "x310,reference=0"};
    for (int at = 0; at < HL_COUNT(radios); at++) {
        SoapySDRDevice *device = try_device(radios[at]);
        assert_int_not_equal(SoapySDRDevice_setClockSource(device, "atomic"), 0);
        assert_int_equal(SoapySDRDevice_setClockSource(device, "external") != 0, at == 1);
        assert_text(SoapySDRDevice_readSensor(device, "ref_locked"), "false");
        assert_int_equal(SoapySDRDevice_setTimeSource(device, "external"), 0);
        assert_int_equal(SoapySDRDevice_getHardwareTime(device, "PPS"), 0);
        assert_int_not_equal(SoapySDRDevice_setHardwareTime(device, 0, "UNKNOWN_PPS"), 0);
        SoapySDRDevice_unmake(device);
    }
}

static void a_pulse_sets_the_time(void **state)
{
    (void)state;
    radio node = start_radio(LOOPED "generic,ppm=100", 0.1e6, 1);
    SoapySDRDevice_setTimeSource(node.device, "external");
    long long first_ns = SoapySDRDevice_getHardwareTime(node.device, "PPS");
    SoapySDRDevice_setHardwareTime(node.device, 5000000000, "PPS");
    for (int read = 0; read < 6; read++)
        read_all(&node, all_heard);
    assert_int_equal(SoapySDRDevice_getHardwareTime(node.device, "PPS"), first_ns);
    read_all(&node, all_heard);
    assert_int_equal(SoapySDRDevice_getHardwareTime(node.device, "PPS"), 5000000000);
    node.origin = 0;
    assert_near(read_once(&node, all_heard, 0).time, 500000 + 7 * COUNT - 100010, 1);
    for (int read = 0; read < 5; read++)
        read_all(&node, all_heard);
    assert_near(SoapySDRDevice_getHardwareTime(node.device, "PPS"), 6000100000, 1);
    SoapySDRDevice_setHardwareTime(node.device, 0, "UNKNOWN_PPS");
    assert_int_equal(SoapySDRDevice_getHardwareTime(node.device, "PPS"), 0);
    close_radio(&node);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RADIO_TEST(each_lists_what_its_module_does), RADIO_TEST(settings_read_back),
        RADIO_TEST(a_locked_clock_has_no_error),     RADIO_TEST(a_missing_reference_shows),
        RADIO_TEST(a_pulse_sets_the_time),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
