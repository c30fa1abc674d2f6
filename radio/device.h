/* What the files behind radio.h share. */
#ifndef HL_RADIO_DEVICE_H
#define HL_RADIO_DEVICE_H

#include "radio/levels.h"
#include "radio/quirks.h"
#include "radio/radio.h"
#include "radio/resampler.h"
#include "radio/timebase.h"

#include <SoapySDR/Device.h>
#include <stdatomic.h>

#define HL_DRIVER_TIMEOUT_US 100000L
enum { HL_MAX_SHIFT_PERIOD = 64, HL_SHIFT_RUN = 256, HL_TX_PIECE_SAMPLES = 2048 };

typedef struct {
    int direction;        /* SOAPY_SDR_RX or SOAPY_SDR_TX */
    const char *verb;     /* "receive" or "transmit" */
    const char *option;   /* "--rx" or "--tx" */
    int channels, opened; /* the caller's, and those with the spares that the device insists on */
    const hl_direction_quirks *quirks;
    SoapySDRStream *stream;
    bool active;
    bool flowing; /* samples have passed since it was last started */
    int mtu_samples;
    float complex *spare;    /* an MTU for each channel to receive into, or one of zeros to send */
    hl_resampler *resampler; /* or NULL */
} hl_radio_side;

typedef struct {
    hl_timebase timebase; /* in the device's samples, which are called ticks */
    bool loss_reported;
    bool timed_start;
    bool ignores_stamps;
    int restarts; /* since the last samples */
    int idle_reads, last_code;
    double idle_s; /* waited since the last samples */
    double next_due_s;
    double last_samples_at_s;
    double reopen_until_s; /* 0 unless it has been closed since its last samples */
} hl_radio_receiver;

typedef struct {
    bool burst_open;
    int64_t end_samples; /* of what has been written */
    double failing_since_s;
    int failed_bursts; /* in a row */
    bool status_unsupported;
    float complex *resampled[HL_MAX_ANTENNAS]; /* HL_TX_PIECE_SAMPLES each */
    /* Of an untimed stream. */
    bool streaming;
    int64_t streamed_ticks; /* since the device was opened */
    int64_t first_tick;
    _Atomic double
        dry_at_s; /* when all that has been written will have gone, by the host's clock */
} hl_radio_transmitter;

enum { HL_OWN_BURSTS = 32 };

typedef struct {
    _Atomic int64_t first_ticks, end_ticks;
} hl_own_burst;

typedef struct {
    hl_levels levels;
    int64_t next_piece_ticks;
    double trim_hz;
    /* From other threads. */
    hl_own_burst own[HL_OWN_BURSTS]; /* the latest */
    unsigned next_own;
    atomic_bool streamed; /* since the last read */
    atomic_bool automatic_gain;
    _Atomic double wanted_trim_hz;
    atomic_int first_chain;
} hl_radio_adjuster;

struct hl_radio {
    SoapySDRDevice *device;
    const hl_quirks *quirks;
    hl_radio_info info;
    hl_notices *notices;
    hl_radio_settings settings;                 /* with strings of its own */
    pthread_mutex_t writing_lock, setting_lock; /* the reading thread takes both to reopen */
    atomic_bool timed, away, interrupted;
    atomic_bool clock_in_doubt; /* it may just have been set */
    int shift_period;           /* of the tuning offset, in ticks; 0 for none */
    float complex shift[HL_MAX_SHIFT_PERIOD + HL_SHIFT_RUN];
    hl_radio_side rx, tx;
    hl_radio_receiver receiver;
    hl_radio_transmitter transmitter;
    hl_radio_adjuster adjuster;
    _Atomic int64_t device_offset_ticks; /* from the reading thread to the writing one */
};

typedef struct {
    char text[HL_NOTICE_SIZE];
} hl_driver_cause;

/* Why the last call to the driver failed. Ask at once: the next call wipes the answer. */
hl_driver_cause hl_radio_cause(hl_radio *radio, int code);

/* Makes the device and asks what it is. It needs only the radio's notices, and sets nothing. */
bool hl_radio_connect(hl_radio *radio, const char *arguments, hl_error *error);

/* The names of a channel's antennas, each followed by a space. */
void hl_radio_list_antennas(hl_radio *radio, int direction, size_t channel, char *text,
                            size_t size);

bool hl_radio_set_rate(hl_radio *radio, double profile_hz, hl_error *error);
bool hl_radio_restore_rate(hl_radio *radio); /* on a device that has been opened again */

/* Sets filters, antennas, frequency and gains, and checks that they were taken. */
bool hl_radio_tune(hl_radio *radio, hl_error *error);

/* With the setting lock. */
bool hl_radio_apply_step(hl_radio *radio, bool receive, double step_db, double *gain_db,
                         hl_error *error);
bool hl_radio_apply_frequency(hl_radio *radio, hl_error *error);

/* For each read, in ticks: follows the level, and corrects the samples. */
void hl_radio_adjust(hl_radio *radio, float complex *const *samples,
                     const hl_radio_reading *reading);
void hl_radio_note_own_burst(hl_radio *radio, const hl_radio_burst *burst);

/* After each read or write that passed samples. */
void hl_radio_note_flow(hl_radio *radio, hl_radio_side *side);

/* Moves the device's samples by the tuning offset. */
void hl_radio_shift(const hl_radio *radio, float complex *samples, int count, int64_t ticks,
                    bool up);

static inline bool hl_radio_resamples(const hl_radio *radio)
{
    return radio->info.device_rate_hz != radio->info.sample_rate_hz;
}

/* For the reading thread: closes a device that has failed, and tries once to open it again. */
void hl_radio_abandon(hl_radio *radio);
bool hl_radio_reopen(hl_radio *radio);

bool hl_radio_start_receiving(hl_radio *radio, hl_error *error);
void hl_radio_end_open_burst(hl_radio *radio);

/* Keeps a loop from spinning on a driver that returns nothing without waiting. */
static inline void hl_radio_back_off(int fruitless_calls)
{
    if (fruitless_calls > 2)
        hl_sleep_s(fruitless_calls < 50 ? 1e-4 : 1e-3);
}

#endif
