/* Opens the mock radio with ordinary settings, which a test may change first. */
#ifndef TESTS_RADIO_FIXTURE_H
#define TESTS_RADIO_FIXTURE_H

#include "radio/radio.h"
#include "tests/radio/mock_radio.h"
#include "tests/support/check.h"

static hl_notices notices;
static hl_radio_settings settings;
static hl_radio *radio;
static hl_error error;

#define radio_test(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

static inline int set_up(void **state)
{
    (void)state;
    mock_reset();
    hl_notices_init(&notices);
    hl_notices_capture_driver_log(&notices);
    settings = (hl_radio_settings){.arguments = "driver=acme",
                                   .rx_channels = 1,
                                   .tx_channels = 1,
                                   .sample_rate_hz = 11.2e6,
                                   .frequency_hz = 2.45e9,
                                   .controls = HL_DEFAULT_CONTROLS,
                                   .notices = &notices};
    return 0;
}

static inline int tear_down(void **state)
{
    (void)state;
    hl_radio_close(radio);
    radio = NULL;
    hl_notices_release(&notices);
    return mock.is_open;
}

static inline void set_text(char control[HL_CONTROL_TEXT_SIZE], const char *text)
{
    (void)snprintf(control, HL_CONTROL_TEXT_SIZE, "%s", text);
}

static inline void start_radio(void)
{
    hl_radio_close(radio);
    mock.calls[0] = '\0';
    radio = hl_radio_open(&settings, &error);
    if (!radio || !hl_radio_start(radio, &error))
        fail_msg("%s", error.text);
}

static inline void assert_refused(const char *part)
{
    assert_null(hl_radio_open(&settings, &error));
    assert_contains(error.text, part);
    assert_true(error.bad_usage);
    assert_false(mock.is_open);
}

static inline bool was_noticed(const char *part)
{
    char text[HL_NOTICE_SIZE];
    while (hl_notices_take(&notices, text, sizeof text))
        if (strstr(text, part))
            return true;
    return false;
}

#endif
