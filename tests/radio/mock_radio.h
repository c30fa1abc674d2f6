/*
 * An unkind radio behind the SoapySDR C API. A test program includes this once, and its functions
 * then stand in for the library's. Its transmitter is cabled to its receiver.
 */
#ifndef TESTS_RADIO_MOCK_RADIO_H
#define TESTS_RADIO_MOCK_RADIO_H

#include "phy/base/random.h"
#include "radio/host.h"

#include <SoapySDR/Device.h>
#include <SoapySDR/Logger.h>
#include <SoapySDR/Time.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOCK_CABLE_SAMPLES = 1 << 18, MOCK_MAX_EVENTS = 8, MOCK_MAX_WRITES = 256 };

/* Happens at the read with this number, counted from 1. */
typedef struct {
    int read;
    int code;             /* returned instead of samples, if not 0 */
    int64_t lost_samples; /* skipped */
    int64_t clock_step;   /* added to this stamp and all later ones */
    int64_t stamp_glitch; /* added to this stamp alone */
} mock_event;

typedef struct {
    int64_t ticks;
    int count, flags;
    float peak, spare_peak;
    float complex last;
} mock_write;

typedef struct {
    /* What it is. */
    const char *hardware, *rx_antennas, *tx_antennas; /* names separated by spaces */
    size_t channels, mtu;
    bool absent, half_duplex, no_time, time_query_throws;
    bool needs_timed_start, needs_equal_channels;
    double rates_hz[2]; /* the range that it lists, if any */
    double rate_step_hz, tuning_error_hz;
    double master_clock_hz; /* if not 0, its rate is this over a whole number */
    const char *gain_elements;
    bool has_reference; /* on the input that its source "external" selects */
    /* How it streams. */
    bool real_time;   /* otherwise samples are there on demand */
    bool counts;      /* sample n is n, instead of the cable's output */
    bool short_calls; /* of random length, 0 among them, and only some reads are stamped */
    bool frozen_stamps, reports_late;
    int dead_from_read, dead_code; /* and revived by a restart, if `revives` */
    bool revives;
    int hangs_at_read;
    int write_code;
    double needed_lead_s;
    mock_event events[MOCK_MAX_EVENTS];
    /* What it saw. */
    char calls[4096], stream_arguments[2][64];
    double rate_hz, frequency_hz, origin_s;
    double gain_db[2], element_db, bandwidth_hz[2];
    char clock_source[16], bias_tee[8];
    bool automatic_gain;
    size_t opened[2], first_channel[2];
    int reads, activations, late_reports, write_count;
    bool part_read, stale_flags, is_open;
    int64_t position, clock_offset;
    mock_write writes[MOCK_MAX_WRITES];
    hl_random random;
} mock_radio;

static mock_radio mock;
static float complex mock_cable[MOCK_CABLE_SAMPLES];
static pthread_mutex_t mock_lock = PTHREAD_MUTEX_INITIALIZER;
static atomic_bool mock_hang_is_over;
static _Thread_local const char *mock_thrown = "";
static char mock_streams[2];

static inline void mock_reset(void)
{
    pthread_mutex_lock(&mock_lock);
    mock = (mock_radio){.hardware = "Acme",
                        .rx_antennas = "RX",
                        .tx_antennas = "TX",
                        .gain_elements = "",
                        .clock_source = "internal",
                        .channels = 2,
                        .mtu = 1000,
                        .automatic_gain = true,
                        .clock_offset = 123456789012345};
    memset(mock_cable, 0, sizeof mock_cable);
    pthread_mutex_unlock(&mock_lock);
}

__attribute__((format(printf, 1, 2))) static int mock_note(const char *format, ...)
{
    size_t length = strlen(mock.calls);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(mock.calls + length, sizeof mock.calls - length, format, arguments);
    va_end(arguments);
    mock_thrown = "";
    return 0;
}

static const char *mock_way(int direction)
{
    return direction == SOAPY_SDR_RX ? "rx" : "tx";
}

static SoapySDRRange *mock_range(double minimum, double maximum, size_t *length)
{
    SoapySDRRange *range = malloc(sizeof *range);
    *length = range != NULL;
    if (range)
        *range = (SoapySDRRange){minimum, maximum, 0};
    return range;
}

static char **mock_names(const char *list, size_t *length)
{
    char **names = calloc(8, sizeof *names);
    for (*length = 0; names && *list; list += *list == ' ') {
        names[(*length)++] = strndup(list, strcspn(list, " "));
        list += strcspn(list, " ");
    }
    return names;
}

static SoapySDRArgInfo *mock_key(const char *key, SoapySDRArgInfoType type, size_t *length)
{
    SoapySDRArgInfo *info = calloc(1, sizeof *info);
    *length = info != NULL;
    if (info)
        *info = (SoapySDRArgInfo){.key = strdup(key), .type = type, .range = {0, 32, 0}};
    return info;
}

static int64_t mock_now(void)
{
    return mock.real_time ? llround((hl_wall_time_s() - mock.origin_s) * mock.rate_hz)
                          : mock.position;
}

static int mock_call_length(size_t asked)
{
    int length = (int)(asked < mock.mtu ? asked : mock.mtu);
    if (mock.short_calls && hl_random_below(&mock.random, 2))
        return hl_random_below(&mock.random, 4) ? hl_random_below(&mock.random, length + 1) : 0;
    return length;
}

/* The library fixes these signatures. */
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wunused-parameter"
/* NOLINTBEGIN(misc-unused-parameters,readability-non-const-parameter,readability-identifier-naming)
 */

int SoapySDRDevice_lastStatus(void)
{
    return *mock_thrown ? -1 : 0;
}

const char *SoapySDRDevice_lastError(void)
{
    return mock_thrown;
}

SoapySDRDevice *SoapySDRDevice_makeStrArgs(const char *args)
{
    mock_thrown = mock.absent ? "no match" : "";
    if (mock.absent)
        SoapySDR_log(SOAPY_SDR_ERROR, "USB access\ndenied");
    mock.is_open = !mock.absent;
    return mock.absent ? NULL : (SoapySDRDevice *)&mock;
}

int SoapySDRDevice_unmake(SoapySDRDevice *device)
{
    mock.is_open = false;
    return 0;
}

char *SoapySDRDevice_getDriverKey(const SoapySDRDevice *device)
{
    return NULL;
}

char *SoapySDRDevice_getHardwareKey(const SoapySDRDevice *device)
{
    return strdup(mock.hardware);
}

size_t SoapySDRDevice_getNumChannels(const SoapySDRDevice *device, const int direction)
{
    return mock.channels;
}

bool SoapySDRDevice_getFullDuplex(const SoapySDRDevice *device, const int direction,
                                  const size_t channel)
{
    return !mock.half_duplex;
}

bool SoapySDRDevice_hasHardwareTime(const SoapySDRDevice *device, const char *what)
{
    mock_thrown = mock.time_query_throws || !what ? "bad query" : "";
    return *mock_thrown || !mock.no_time;
}

long long SoapySDRDevice_getHardwareTime(const SoapySDRDevice *device, const char *what)
{
    return SoapySDR_ticksToTimeNs(mock.position + mock.clock_offset, mock.rate_hz);
}

int SoapySDRDevice_setHardwareTime(SoapySDRDevice *device, const long long timeNs, const char *what)
{
    return mock_note("time=%lld ", timeNs);
}

char **SoapySDRDevice_listAntennas(const SoapySDRDevice *device, const int direction,
                                   const size_t channel, size_t *length)
{
    return mock_names(direction == SOAPY_SDR_RX ? mock.rx_antennas : mock.tx_antennas, length);
}

int SoapySDRDevice_setAntenna(SoapySDRDevice *device, const int direction, const size_t channel,
                              const char *name)
{
    return mock_note("%s%zu:antenna=%s ", mock_way(direction), channel, name);
}

char *SoapySDRDevice_getAntenna(const SoapySDRDevice *device, const int direction,
                                const size_t channel)
{
    return NULL;
}

int SoapySDRDevice_setSampleRate(SoapySDRDevice *device, const int direction, const size_t channel,
                                 const double rate)
{
    mock.rate_hz = mock.rate_step_hz ? round(rate / mock.rate_step_hz) * mock.rate_step_hz : rate;
    if (mock.master_clock_hz)
        mock.rate_hz = mock.master_clock_hz / round(mock.master_clock_hz / rate);
    return mock_note("%s%zu:rate ", mock_way(direction), channel);
}

double SoapySDRDevice_getSampleRate(const SoapySDRDevice *device, const int direction,
                                    const size_t channel)
{
    return mock.rate_hz;
}

SoapySDRRange *SoapySDRDevice_getSampleRateRange(const SoapySDRDevice *device, const int direction,
                                                 const size_t channel, size_t *length)
{
    *length = 0;
    return mock.rates_hz[1] ? mock_range(mock.rates_hz[0], mock.rates_hz[1], length) : NULL;
}

SoapySDRRange *SoapySDRDevice_getBandwidthRange(const SoapySDRDevice *device, const int direction,
                                                const size_t channel, size_t *length)
{
    return mock_range(direction == SOAPY_SDR_RX ? 1e6 : 5e6, 130e6, length);
}

int SoapySDRDevice_setBandwidth(SoapySDRDevice *device, const int direction, const size_t channel,
                                const double bw)
{
    mock.bandwidth_hz[direction] = bw;
    return mock_note("%s%zu:bandwidth=%g ", mock_way(direction), channel, bw / 1e6);
}

SoapySDRRange *SoapySDRDevice_getFrequencyRange(const SoapySDRDevice *device, const int direction,
                                                const size_t channel, size_t *length)
{
    return mock_range(30e6, 3.8e9, length);
}

int SoapySDRDevice_setFrequency(SoapySDRDevice *device, const int direction, const size_t channel,
                                const double frequency, const SoapySDRKwargs *args)
{
    mock.frequency_hz = frequency + mock.tuning_error_hz;
    return mock_note("%s%zu:frequency ", mock_way(direction), channel);
}

double SoapySDRDevice_getFrequency(const SoapySDRDevice *device, const int direction,
                                   const size_t channel)
{
    return mock.frequency_hz;
}

bool SoapySDRDevice_hasGainMode(const SoapySDRDevice *device, const int direction,
                                const size_t channel)
{
    return true;
}

int SoapySDRDevice_setGainMode(SoapySDRDevice *device, const int direction, const size_t channel,
                               const bool automatic)
{
    mock.automatic_gain = automatic;
    return mock_note("%s%zu:agc=%d ", mock_way(direction), channel, automatic);
}

bool SoapySDRDevice_getGainMode(const SoapySDRDevice *device, const int direction,
                                const size_t channel)
{
    return mock.automatic_gain;
}

bool SoapySDRDevice_hasDCOffsetMode(const SoapySDRDevice *device, const int direction,
                                    const size_t channel)
{
    return false;
}

SoapySDRRange SoapySDRDevice_getGainRange(const SoapySDRDevice *device, const int direction,
                                          const size_t channel)
{
    return (SoapySDRRange){0, direction == SOAPY_SDR_RX ? 116 : 90, 0};
}

double SoapySDRDevice_getGain(const SoapySDRDevice *device, const int direction,
                              const size_t channel)
{
    return mock.gain_db[direction];
}

int SoapySDRDevice_setGain(SoapySDRDevice *device, const int direction, const size_t channel,
                           const double value)
{
    mock.gain_db[direction] = value;
    return mock_note("%s%zu:gain=%g ", mock_way(direction), channel, value);
}

int SoapySDRDevice_setGainElement(SoapySDRDevice *device, const int direction, const size_t channel,
                                  const char *name, const double value)
{
    mock.element_db = value;
    return mock_note("%s=%g ", name, value);
}

double SoapySDRDevice_getGainElement(const SoapySDRDevice *device, const int direction,
                                     const size_t channel, const char *name)
{
    return mock.element_db;
}

char **SoapySDRDevice_listGains(const SoapySDRDevice *device, const int direction,
                                const size_t channel, size_t *length)
{
    return mock_names(mock.gain_elements, length);
}

SoapySDRRange SoapySDRDevice_getGainElementRange(const SoapySDRDevice *device, const int direction,
                                                 const size_t channel, const char *name)
{
    return (SoapySDRRange){0, 40, 8};
}

double SoapySDRDevice_getBandwidth(const SoapySDRDevice *device, const int direction,
                                   const size_t channel)
{
    return mock.bandwidth_hz[direction];
}

double SoapySDRDevice_getMasterClockRate(const SoapySDRDevice *device)
{
    return mock.master_clock_hz;
}

char **SoapySDRDevice_listClockSources(const SoapySDRDevice *device, size_t *length)
{
    return mock_names("internal external", length);
}

int SoapySDRDevice_setClockSource(SoapySDRDevice *device, const char *source)
{
    (void)snprintf(mock.clock_source, sizeof mock.clock_source, "%s", source);
    return mock_note("clock=%s ", source);
}

char *SoapySDRDevice_getClockSource(const SoapySDRDevice *device)
{
    return strdup(mock.clock_source);
}

char **SoapySDRDevice_listTimeSources(const SoapySDRDevice *device, size_t *length)
{
    return mock_names("", length);
}

char *SoapySDRDevice_getTimeSource(const SoapySDRDevice *device)
{
    return NULL;
}

char **SoapySDRDevice_listSensors(const SoapySDRDevice *device, size_t *length)
{
    return mock_names("ref_locked", length);
}

char *SoapySDRDevice_readSensor(const SoapySDRDevice *device, const char *key)
{
    return strdup(mock.has_reference ? "true" : "false");
}

SoapySDRArgInfo *SoapySDRDevice_getSettingInfo(const SoapySDRDevice *device, size_t *length)
{
    return mock_key("biastee", SOAPY_SDR_ARG_INFO_BOOL, length);
}

SoapySDRArgInfo *SoapySDRDevice_getChannelSettingInfo(const SoapySDRDevice *device,
                                                      const int direction, const size_t channel,
                                                      size_t *length)
{
    return NULL;
}

/* As real drivers do, it ignores a key that it does not know. */
int SoapySDRDevice_writeSetting(SoapySDRDevice *device, const char *key, const char *value)
{
    if (strcmp(key, "biastee") == 0)
        (void)snprintf(mock.bias_tee, sizeof mock.bias_tee, "%s", value);
    return mock_note("%s=%s ", key, value);
}

char *SoapySDRDevice_readSetting(const SoapySDRDevice *device, const char *key)
{
    return strdup(strcmp(key, "biastee") == 0 ? mock.bias_tee : "");
}

SoapySDRArgInfo *SoapySDRDevice_getStreamArgsInfo(const SoapySDRDevice *device, const int direction,
                                                  const size_t channel, size_t *length)
{
    return mock_key("buffers", SOAPY_SDR_ARG_INFO_INT, length);
}

SoapySDRStream *SoapySDRDevice_setupStream(SoapySDRDevice *device, const int direction,
                                           const char *format, const size_t *channels,
                                           const size_t numChans, const SoapySDRKwargs *args)
{
    mock_note("%s:setup=%s ", mock_way(direction), format);
    if (mock.needs_equal_channels && mock.opened[!direction] &&
        mock.opened[!direction] != numChans) {
        mock_thrown = "unequal channel counts";
        return NULL;
    }
    mock.opened[direction] = numChans;
    mock.first_channel[direction] = channels[0];
    if (args->size)
        (void)snprintf(mock.stream_arguments[direction], sizeof mock.stream_arguments[0], "%s=%s",
                       args->keys[0], args->vals[0]);
    return (SoapySDRStream *)&mock_streams[direction];
}

static int mock_direction(SoapySDRStream *stream)
{
    return (int)((char *)stream - mock_streams);
}

size_t SoapySDRDevice_getStreamMTU(const SoapySDRDevice *device, SoapySDRStream *stream)
{
    return mock.mtu;
}

int SoapySDRDevice_closeStream(SoapySDRDevice *device, SoapySDRStream *stream)
{
    return mock_note("%s:close ", mock_way(mock_direction(stream)));
}

int SoapySDRDevice_activateStream(SoapySDRDevice *device, SoapySDRStream *stream, const int flags,
                                  const long long timeNs, const size_t numElems)
{
    bool receives = mock_direction(stream) == SOAPY_SDR_RX;
    bool timed = (flags & SOAPY_SDR_HAS_TIME) && timeNs > SoapySDRDevice_getHardwareTime(NULL, "");
    if (receives && mock.needs_timed_start && mock.opened[SOAPY_SDR_RX] > 1 ? !timed : flags != 0)
        return SOAPY_SDR_STREAM_ERROR;
    pthread_mutex_lock(&mock_lock);
    if (receives && mock.activations++ == 0)
        mock.origin_s = hl_wall_time_s();
    else if (receives && mock.revives)
        mock.dead_from_read = 0;
    mock_note("%s:activate ", mock_way(mock_direction(stream)));
    pthread_mutex_unlock(&mock_lock);
    return 0;
}

int SoapySDRDevice_deactivateStream(SoapySDRDevice *device, SoapySDRStream *stream, const int flags,
                                    const long long timeNs)
{
    return mock_note("%s:deactivate ", mock_way(mock_direction(stream)));
}

static mock_event mock_next_event(void)
{
    mock.reads++;
    for (int i = 0; i < MOCK_MAX_EVENTS; i++)
        if (mock.events[i].read == mock.reads)
            return mock.events[i];
    return (mock_event){0};
}

static void mock_pass_samples(void *const *buffs, int64_t count)
{
    for (int64_t i = 0; i < count; i++, mock.position++) {
        float complex *cabled = &mock_cable[mock.position % MOCK_CABLE_SAMPLES];
        float complex value = mock.counts ? (float)mock.position
                                          : *cabled + 0.002F * hl_random_gaussian(&mock.random);
        for (size_t channel = 0; buffs && channel < mock.opened[SOAPY_SDR_RX]; channel++)
            ((float complex *)buffs[channel])[i] = value;
        *cabled = 0;
    }
}

static int mock_read(void *const *buffs, size_t asked, int *flags, long long *time_ns)
{
    mock.stale_flags |= *flags != 0;
    mock.part_read |= asked != mock.mtu;
    mock_event event = mock_next_event();
    mock_pass_samples(NULL, event.lost_samples);
    mock.clock_offset += event.clock_step;
    if (mock.dead_from_read && mock.reads >= mock.dead_from_read)
        return mock.dead_code;
    if (event.code)
        return event.code;
    int count = mock_call_length(asked);
    bool stamped = !mock.short_calls || mock.position == 0 || hl_random_below(&mock.random, 2);
    *time_ns = -1;
    if (!mock.no_time && stamped) {
        int64_t ticks = mock.clock_offset + event.stamp_glitch;
        *flags = SOAPY_SDR_HAS_TIME;
        *time_ns =
            SoapySDR_ticksToTimeNs(ticks + (mock.frozen_stamps ? 0 : mock.position), mock.rate_hz);
    }
    mock_pass_samples(buffs, count);
    return count;
}

int SoapySDRDevice_readStream(SoapySDRDevice *device, SoapySDRStream *stream, void *const *buffs,
                              const size_t numElems, int *flags, long long *timeNs,
                              const long timeoutUs)
{
    if (mock.hangs_at_read && mock.reads == mock.hangs_at_read)
        while (!atomic_load(&mock_hang_is_over))
            hl_sleep_s(0.01);
    if (mock.real_time)
        hl_sleep_s((double)(mock.position + (int64_t)numElems - mock_now()) / mock.rate_hz);
    pthread_mutex_lock(&mock_lock);
    int result = mock_read(buffs, numElems, flags, timeNs);
    pthread_mutex_unlock(&mock_lock);
    return result;
}

static float mock_peak(const float complex *samples, int count)
{
    float peak = 0;
    for (int i = 0; i < count; i++)
        peak = fmaxf(peak, fmaxf(fabsf(crealf(samples[i])), fabsf(cimagf(samples[i]))));
    return peak;
}

static void mock_transmit(const void *const *buffs, int count, int flags, long long time_ns)
{
    const float complex *samples = buffs[0];
    int64_t ticks = SoapySDR_timeNsToTicks(time_ns, mock.rate_hz) - mock.clock_offset;
    if (mock.write_count < MOCK_MAX_WRITES)
        mock.writes[mock.write_count++] =
            (mock_write){.ticks = ticks,
                         .count = count,
                         .flags = flags,
                         .peak = mock_peak(samples, count),
                         .spare_peak = mock_peak(buffs[mock.opened[SOAPY_SDR_TX] - 1], count),
                         .last = samples[count - 1]};
    if (!(flags & SOAPY_SDR_HAS_TIME) ||
        (double)(ticks - mock_now()) < mock.needed_lead_s * mock.rate_hz) {
        mock.late_reports += mock.reports_late;
        return;
    }
    for (int i = 0; i < count; i++)
        mock_cable[(ticks + i) % MOCK_CABLE_SAMPLES] = samples[i];
}

int SoapySDRDevice_writeStream(SoapySDRDevice *device, SoapySDRStream *stream,
                               const void *const *buffs, const size_t numElems, int *flags,
                               const long long timeNs, const long timeoutUs)
{
    pthread_mutex_lock(&mock_lock);
    int count = mock.write_code ? mock.write_code : mock_call_length(numElems);
    if (count > 0)
        mock_transmit(buffs, count, *flags & ~((size_t)count < numElems ? SOAPY_SDR_END_BURST : 0),
                      timeNs);
    pthread_mutex_unlock(&mock_lock);
    *flags = 0;
    return count;
}

int SoapySDRDevice_readStreamStatus(SoapySDRDevice *device, SoapySDRStream *stream,
                                    size_t *chanMask, int *flags, long long *timeNs,
                                    const long timeoutUs)
{
    if (!mock.late_reports)
        return mock.reports_late ? SOAPY_SDR_TIMEOUT : SOAPY_SDR_UNDERFLOW;
    mock.late_reports--;
    return SOAPY_SDR_TIME_ERROR;
}

/* NOLINTEND(misc-unused-parameters,readability-non-const-parameter,readability-identifier-naming)
 */
#pragma GCC diagnostic pop

#endif
