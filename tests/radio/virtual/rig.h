/* Virtual radios for tests, reached only through the SoapySDR API. */
#ifndef TESTS_RADIO_VIRTUAL_RIG_H
#define TESTS_RADIO_VIRTUAL_RIG_H

#include <SoapySDR/Device.h>
#include <SoapySDR/Formats.h>
#include <SoapySDR/Time.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "phy/base/common.h"
#include "tests/support/check.h"

enum { TX = SOAPY_SDR_TX, RX = SOAPY_SDR_RX, LATENCY = 24, PATIENCE_US = 20000000 };
enum { TIMED = SOAPY_SDR_HAS_TIME, LAST = SOAPY_SDR_END_BURST };

#define LOOPED "clock=lockstep,loopback=1,snr=200,level=0,personality="

typedef struct {
    SoapySDRDevice *device;
    SoapySDRStream *stream[2];
    double rate_hz;
    int chains;
    long long origin; /* hardware time in samples at the start */
} radio;

/* Chains lie `stride` samples apart. */
typedef struct {
    float complex *samples;
    int count, stride;
} span;

static char air_name[64];

/* A cmocka setup: each test gets an air of its own. */
static inline int new_air(void **state)
{
    static int airs;
    (void)state;
    setenv("SOAPY_SDR_ROOT", HL_BUILD_DIR "/no-soapy-root", 1);
    setenv("SOAPY_SDR_PLUGIN_PATH", HL_BUILD_DIR "/modules", 1);
    (void)snprintf(air_name, sizeof air_name, "test-%d-%d", getpid(), airs++);
    return 0;
}

#define RADIO_TEST(function) cmocka_unit_test_setup(function, new_air)

static inline SoapySDRDevice *try_device(const char *arguments)
{
    char all[512];
    (void)snprintf(all, sizeof all, "driver=harqsim,air=%s,%s", air_name, arguments);
    return SoapySDRDevice_makeStrArgs(all);
}

static inline void tune(const radio *node, double frequency_hz)
{
    for (int direction = TX; direction <= RX; direction++)
        assert_int_equal(
            SoapySDRDevice_setFrequency(node->device, direction, 0, frequency_hz, NULL), 0);
}

static inline SoapySDRStream *try_stream(const radio *node, int direction, const char *format)
{
    const size_t channels[] = {0, 1, 2, 3};
    return SoapySDRDevice_setupStream(node->device, direction, format, channels,
                                      (size_t)node->chains, NULL);
}

static inline radio open_radio(const char *arguments, double rate_hz, int chains)
{
    radio node = {.device = try_device(arguments), .rate_hz = rate_hz, .chains = chains};
    if (!node.device)
        fail_msg("%s", SoapySDRDevice_lastError());
    tune(&node, 2.5e9);
    for (int direction = TX; direction <= RX; direction++) {
        assert_int_equal(SoapySDRDevice_setSampleRate(node.device, direction, 0, rate_hz), 0);
        node.stream[direction] = try_stream(&node, direction, SOAPY_SDR_CF32);
        assert_non_null(node.stream[direction]);
    }
    return node;
}

static inline int activate(const radio *node, int direction, int flags, long long time_ns)
{
    return SoapySDRDevice_activateStream(node->device, node->stream[direction], flags, time_ns, 0);
}

static inline long long clock_of(const radio *node)
{
    return SoapySDR_timeNsToTicks(SoapySDRDevice_getHardwareTime(node->device, ""), node->rate_hz) -
           node->origin;
}

static inline radio started(radio node)
{
    assert_int_equal(activate(&node, RX, 0, 0), 0);
    if (SoapySDRDevice_getFullDuplex(node.device, TX, 0))
        assert_int_equal(activate(&node, TX, 0, 0), 0);
    node.origin = clock_of(&node);
    return node;
}

static inline radio start_radio(const char *arguments, double rate_hz, int chains)
{
    return started(open_radio(arguments, rate_hz, chains));
}

static inline void close_radio(const radio *node)
{
    for (int direction = TX; direction <= RX; direction++)
        if (node->stream[direction])
            SoapySDRDevice_closeStream(node->device, node->stream[direction]);
    assert_int_equal(SoapySDRDevice_unmake(node->device), 0);
}

static inline void set(const radio *node, const char *key, const char *value)
{
    assert_int_equal(SoapySDRDevice_writeSetting(node->device, key, value), 0);
}

typedef struct {
    int code, flags;
    long long time; /* in samples since the start */
} outcome;

static inline void point_at(span part, int chains, void **buffers)
{
    for (int chain = 0; chain < chains; chain++)
        buffers[chain] = part.samples + (ptrdiff_t)chain * part.stride;
}

static inline span rest_of(span whole, int done)
{
    return (span){whole.samples + done, whole.count - done, whole.stride};
}

static inline outcome read_once(const radio *node, span into, long timeout_us)
{
    void *buffers[HL_MAX_ANTENNAS];
    outcome got = {0};
    point_at(into, node->chains, buffers);
    got.code = SoapySDRDevice_readStream(node->device, node->stream[RX], buffers,
                                         (size_t)into.count, &got.flags, &got.time, timeout_us);
    got.time = SoapySDR_timeNsToTicks(got.time, node->rate_hz) - node->origin;
    return got;
}

static inline outcome write_once(const radio *node, span from, int flags, long long time,
                                 long timeout_us)
{
    void *buffers[HL_MAX_ANTENNAS];
    outcome put = {.flags = flags};
    point_at(from, node->chains, buffers);
    put.code = SoapySDRDevice_writeStream(
        node->device, node->stream[TX], (const void *const *)buffers, (size_t)from.count,
        &put.flags, SoapySDR_ticksToTimeNs(node->origin + time, node->rate_hz), timeout_us);
    return put;
}

static inline outcome status_of(const radio *node, int direction, long timeout_us)
{
    size_t mask = 0;
    outcome event = {0};
    event.code = SoapySDRDevice_readStreamStatus(node->device, node->stream[direction], &mask,
                                                 &event.flags, &event.time, timeout_us);
    event.time = SoapySDR_timeNsToTicks(event.time, node->rate_hz) - node->origin;
    return event;
}

static inline void read_all(const radio *node, span into)
{
    for (int done = 0; done < into.count;) {
        int count = read_once(node, rest_of(into, done), PATIENCE_US).code;
        assert_between(count, 1, into.count);
        done += count;
    }
}

static inline void write_all(const radio *node, span from, int flags, long long time)
{
    for (int done = 0; done < from.count;) {
        int count = write_once(node, rest_of(from, done), flags, time + done, PATIENCE_US).code;
        assert_between(count, 1, from.count);
        done += count;
    }
}

/* On the lockstep clock: lets the other nodes come this far. */
static inline void promise_until(const radio *node, long long time)
{
    float complex zero = 0;
    write_all(node, (span){&zero, 1, 0}, TIMED | LAST, time);
}

static inline span tone_in(float complex *samples, int count, float amplitude,
                           double turns_per_sample)
{
    for (int at = 0; at < count; at++)
        samples[at] = amplitude * hl_phasor(at * turns_per_sample);
    return (span){samples, count, 0};
}

static inline float complex tone_of(const float complex *samples, int count,
                                    double turns_per_sample)
{
    double complex sum = 0;
    for (int at = 0; at < count; at++)
        sum += samples[at] * hl_phasor(-at * turns_per_sample);
    return (float complex)(sum / count);
}

static inline double tone_db(const float complex *samples, int count, double turns_per_sample)
{
    return hl_power_to_db(hl_power_of(tone_of(samples, count, turns_per_sample)));
}

static inline double level_db(const float complex *samples, int count)
{
    double energy = 1e-30;
    for (int at = 0; at < count; at++)
        energy += hl_power_of(samples[at]);
    return hl_power_to_db(energy / count);
}

static inline double turns_per_sample_of(const float complex *samples, int count)
{
    double complex sum = 0;
    for (int at = 1; at < count; at++)
        sum += (double complex)samples[at] * conj(samples[at - 1]);
    return carg(sum) / HL_TWO_PI;
}

/* The first sample whose magnitude is on the given side of 0.1, or the count. */
static inline int first_where(bool loud, const float complex *samples, int from, int count)
{
    while (from < count && (cabsf(samples[from]) > 0.1F) != loud)
        from++;
    return from;
}

static inline void assert_error_says(const char *text)
{
    if (!strstr(SoapySDRDevice_lastError(), text))
        fail_msg("'%s' is not in: %s", text, SoapySDRDevice_lastError());
}

static inline void assert_text(char *text, const char *expected)
{
    assert_string_equal(text, expected);
    SoapySDR_free(text);
}

static inline void wire_for_2500_mhz(const radio *node)
{
    char *key = SoapySDRDevice_getHardwareKey(node->device);
    for (size_t chain = 0; chain < (size_t)node->chains; chain++) {
        SoapySDRDevice_setGainMode(node->device, RX, chain, false);
        if (strcmp(key, "LimeSDR-USB") == 0) {
            SoapySDRDevice_setAntenna(node->device, RX, chain, "LNAH");
            SoapySDRDevice_setAntenna(node->device, TX, chain, "BAND2");
        }
    }
    SoapySDR_free(key);
}

static inline radio start_wired(const char *arguments, double rate_hz, int chains)
{
    radio node = open_radio(arguments, rate_hz, chains);
    wire_for_2500_mhz(&node);
    return started(node);
}

static inline void reopen_stream(radio *node, int direction, const char *key, const char *value)
{
    const size_t channels[] = {0, 1};
    SoapySDRKwargs arguments = {0};
    SoapySDRKwargs_set(&arguments, key, value);
    SoapySDRDevice_closeStream(node->device, node->stream[direction]);
    node->stream[direction] = SoapySDRDevice_setupStream(
        node->device, direction, SOAPY_SDR_CF32, channels, (size_t)node->chains, &arguments);
    SoapySDRKwargs_clear(&arguments);
}

#endif
