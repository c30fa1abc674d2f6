/*
 * Sends timed two-channel bursts through a libbladeRF older than 2024.05. It counts both channels'
 * samples as time, so every message of a burst but the first gets a wrong stamp.
 *
 * Such a burst is therefore written without stamps, behind an anchor: an empty burst with a stamp,
 * which the library pads to one buffer of zeros. The FPGA plays what has no stamp straight behind
 * it. A late burst then goes out late instead of being dropped, so a sound library is not treated
 * so.
 */
#include "radio/device.h"

#include <SoapySDR/Time.h>

/* A USB message has this many words, each a sample of one channel, and a header. */
enum { USB3_MESSAGE_WORDS = 512, USB2_MESSAGE_WORDS = 256, HEADER_WORDS = 4 };
enum { TRIAL_SAMPLES = 100, TRIAL_BUFFERS = 16 };
enum { TIMED_END = SOAPY_SDR_HAS_TIME | SOAPY_SDR_END_BURST };

static int write_zeros(hl_radio *radio, size_t count, int flags, int64_t ticks)
{
    const void *buffers[] = {radio->tx.spare, radio->tx.spare};
    int result = SoapySDRDevice_writeStream(
        radio->driver.device, radio->tx.stream, buffers, count, &flags,
        SoapySDR_ticksToTimeNs(ticks, radio->info.device_rate_hz), HL_DRIVER_TIMEOUT_US);
    return hl_min(result, 0);
}

static int payload_words(int buffer_words, int message_words)
{
    return buffer_words / message_words * (message_words - HEADER_WORDS);
}

/* The library refuses a stamp inside its own padding, which is longer with fewer headers. */
static int find_message_words(hl_radio *radio)
{
    int buffer_words = radio->tx.mtu_samples;
    int between = (payload_words(buffer_words, USB3_MESSAGE_WORDS) +
                   payload_words(buffer_words, USB2_MESSAGE_WORDS)) /
                  2;
    write_zeros(radio, 0, TIMED_END, 1);
    bool is_usb3 = write_zeros(radio, 0, TIMED_END, 1 + between) == SOAPY_SDR_TIME_ERROR;
    return is_usb3 ? USB3_MESSAGE_WORDS : USB2_MESSAGE_WORDS;
}

static bool counts_time_twice(hl_radio *radio)
{
    int64_t ticks = 4 * (int64_t)radio->tx.mtu_samples;
    write_zeros(radio, TRIAL_SAMPLES, SOAPY_SDR_HAS_TIME, ticks);
    int code = write_zeros(radio, TRIAL_SAMPLES, SOAPY_SDR_HAS_TIME, ticks + TRIAL_SAMPLES);
    write_zeros(radio, 1, SOAPY_SDR_END_BURST, 0);
    return code == SOAPY_SDR_TIME_ERROR;
}

void hl_anchor_measure(hl_radio *radio)
{
    radio->transmitter.anchor_ticks = 0;
    if (!radio->driver.quirks->may_count_time_twice || radio->tx.opened.count != 2)
        return;
    /* The trials' stamps must lie in the past, so that the FPGA drops their zeros. */
    int buffer_words = radio->tx.mtu_samples;
    hl_sleep_s(TRIAL_BUFFERS * buffer_words / radio->info.device_rate_hz);
    int message_words = find_message_words(radio);
    /* An anchor's messages start a whole payload apart, and the last plays for half of one. */
    if (counts_time_twice(radio))
        radio->transmitter.anchor_ticks =
            payload_words(buffer_words, message_words) - (message_words - HEADER_WORDS) / 2;
}

int hl_anchor_begin_burst(hl_radio *radio, int64_t first_ticks)
{
    return write_zeros(radio, 0, TIMED_END, first_ticks - radio->transmitter.anchor_ticks);
}

/* The library's idea of the time has run ahead, and only a stamp that wraps round brings it back.
 */
int hl_anchor_end_burst(hl_radio *radio)
{
    return write_zeros(radio, 1, TIMED_END, -1);
}
