/* The forms that a radio's gains, channels and driver keys take. */
#include "tests/modem/config/requests.h"

static outcome parse_flag(const char *flag, const char *value)
{
    return parse(LINK, ARGUMENTS("--role", "base", flag, value));
}

static hl_gain gain_of(const char *text)
{
    return accepted(parse_flag("--rx-gain", text)).radio.controls.rx.gain;
}

static void gains_are_overall_or_by_element(void **state)
{
    (void)state;
    hl_gain gain = gain_of("30, LNA = 24 dB,VGA=-1.5");
    assert_true(gain.overall_db == 30 && gain.element_count == 2);
    assert_string_equal(gain.elements[0].name, "LNA");
    assert_true(gain.elements[0].db == 24 && gain.elements[1].db == -1.5);
    assert_true(isnan(gain_of("AMP=0").overall_db));
    assert_refused(parse_flag("--rx-gain", "2,5"), "could mean decimals");
    assert_refused(parse_flag("--rx-gain", "LNA=24,lna=8"), "given twice");
    assert_refused(parse_flag("--rx-gain", "LNA=24,16"), "is not NAME=DB");
    assert_refused(parse_flag("--rx-gain", "=24"), "is not NAME=DB");
    assert_refused(parse_flag("--rx-gain", "LNA=auto"), "LNA needs a number");
    assert_refused(parse_flag("--rx-gain", "LNA=400"), "-100 to 150");
}

static void each_antenna_has_a_channel_of_its_own(void **state)
{
    (void)state;
    hl_rf_channels channels =
        accepted(parse_flag("--tx-channels", "1, 0")).radio.controls.tx.channels;
    assert_true(channels.count == 2 && channels.numbers[0] == 1 && channels.numbers[1] == 0);
    assert_refused(parse_flag("--tx-channels", "1,1"), "given twice");
    assert_refused(parse_flag("--tx-channels", "0,1,2,3,4"), "4 channels at most");
    assert_refused(parse_flag("--tx-channels", "1,"), "empty");
    assert_refused(parse_flag("--tx-channels", "-1"), "0 to 63");
}

static void driver_keys_keep_their_case(void **state)
{
    (void)state;
    hl_config config = accepted(parse_flag("--stream-args", "rx:WIRE=sc8,spp=512"));
    assert_string_equal(config.radio.controls.stream_args, "rx:WIRE=sc8,spp=512");
    assert_refused(parse_flag("--device-settings", "bias_tx"), "bias_tx");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(gains_are_overall_or_by_element),
        cmocka_unit_test(each_antenna_has_a_channel_of_its_own),
        cmocka_unit_test(driver_keys_keep_their_case),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
