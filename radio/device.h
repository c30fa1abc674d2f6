/* What the files behind radio.h share. */
#ifndef HL_RADIO_DEVICE_H
#define HL_RADIO_DEVICE_H

#include "radio/driver_keys.h"
#include "radio/levels.h"
#include "radio/resampler.h"
#include "radio/timebase.h"

#include <stdatomic.h>

#define HL_DRIVER_TIMEOUT_US 100000L
enum { HL_TX_PIECE_SAMPLES = 2048, HL_SPARE_CHANNEL = -1 };

typedef struct {
    int direction;      /* SOAPY_SDR_RX or SOAPY_SDR_TX */
    const char *verb;   /* "receive" or "transmit" */
    const char *option; /* "--rx" or "--tx" */
    int antennas;
    hl_channel_set opened; /* theirs, with the spares that the device insists on, lowest first */
    int antenna_of[HL_MAX_ANTENNAS]; /* for each that is opened; or HL_SPARE_CHANNEL */
    size_t first_channel;            /* that of the first antenna */
    const hl_direction_quirks *quirks;
    hl_direction_controls *controls;
    double carrier_hz;
    const char *carrier_option; /* that set it */
    double lo_offset_hz;        /* of the LO above the carrier */
    double shift_hz;            /* the same, if the host undoes it and not the device; else 0 */
    hl_list_text stream_arguments;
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
    double fed_at_s;   /* when the driver was last given samples, by hl_radio_now_s */
    int failed_bursts; /* in a row */
    bool status_unsupported;
    atomic_bool is_wedged; /* only reopening the device will mend it */
    int anchor_ticks;      /* by which an anchor precedes each burst; 0 for none */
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
    hl_driver driver;
    hl_radio_info info;
    hl_radio_settings settings;                 /* with arguments of its own */
    pthread_mutex_t writing_lock, setting_lock; /* the reading thread takes both to reopen */
    atomic_bool timed, away, interrupted;
    _Atomic int64_t reads_begun;
    atomic_bool clock_in_doubt; /* it may just have been set */
    hl_radio_side rx, tx;
    hl_radio_receiver receiver;
    hl_radio_transmitter transmitter;
    hl_radio_adjuster adjuster;
    /* From the reading thread to the writing one. */
    _Atomic int64_t device_offset_ticks, head_ticks;
};

/* One opened channel of one direction. */
typedef struct {
    hl_radio *radio;
    const hl_driver *driver;
    SoapySDRDevice *device;
    const hl_radio_side *side;
    int direction;
    size_t channel;
    hl_error *error;
} hl_chain;

typedef bool hl_chain_step(const hl_chain *chain);

/* Each of the files below calls only those above it. */

/* streams.c: which channels are opened, and their streams. */
bool hl_radio_plan_sides(hl_radio *radio, hl_error *error);
void hl_radio_used_channels(const hl_radio *radio, hl_channel_set used[2]); /* by direction */
bool hl_radio_for_chains_of(hl_radio *radio, const hl_radio_side *side, hl_chain_step *step,
                            hl_error *error);
bool hl_radio_for_chains(hl_radio *radio, hl_chain_step *step, hl_error *error);
bool hl_radio_set_up_streams(hl_radio *radio, hl_error *error);
bool hl_radio_activate(hl_radio *radio, hl_radio_side *side, hl_error *error);
bool hl_radio_switch_start_mode(hl_radio *radio);
void hl_radio_deactivate(hl_radio *radio, hl_radio_side *side);
void hl_radio_close_stream(hl_radio *radio, hl_radio_side *side);

/* Runs a step in which the driver may start threads, so that they outrank the modem's. */
bool hl_radio_call_driver(hl_radio *radio, bool (*step)(hl_radio *radio, hl_error *error),
                          hl_error *error);

/* rate.c: the device's sample rate, and the LO offset that it leaves room for. */
bool hl_radio_choose_rate(hl_radio *radio, hl_error *error);
bool hl_radio_restore_rate(hl_radio *radio, hl_error *error); /* on a device opened again */
bool hl_radio_check_rate(hl_radio *radio, hl_error *error);
void hl_radio_shift(const hl_radio *radio, float complex *samples, int count, int64_t ticks,
                    bool to_device);

/* tuning.c: antennas, frequency and filters. */
bool hl_radio_tune(hl_radio *radio, hl_error *error);
bool hl_radio_set_filters(hl_radio *radio, hl_error *error);
bool hl_radio_retune(hl_radio *radio, hl_error *error); /* with the setting lock */
void hl_radio_tune_for_turn(hl_radio *radio, const hl_radio_side *side);

/* gain.c */
bool hl_radio_set_gains(hl_radio *radio, hl_error *error);
bool hl_radio_apply_step(hl_radio *radio, hl_radio_side *side, double step_db, double *gain_db,
                         hl_error *error);                     /* with the setting lock */
void hl_radio_note_flow(hl_radio *radio, hl_radio_side *side); /* after samples have passed */

/* adjust.c: for each read, in ticks, follows the level and corrects the samples. */
void hl_radio_adjust(hl_radio *radio, float complex *const *samples,
                     const hl_radio_reading *reading);
void hl_radio_note_own_burst(hl_radio *radio, const hl_radio_burst *burst);

/* anchor.c: timed two-channel bursts on an old libbladeRF. The last two return 0 or a code. */
void hl_anchor_measure(hl_radio *radio); /* once the streams are active */
int hl_anchor_begin_burst(hl_radio *radio, int64_t first_ticks);
int hl_anchor_end_burst(hl_radio *radio);

/* transmit.c */
void hl_radio_end_open_burst(hl_radio *radio);
void hl_radio_feed_idle_transmitter(hl_radio *radio); /* after each read */

/* setup.c, for receive.c: closes a device that has failed, and tries once to open it again. */
void hl_radio_abandon(hl_radio *radio);
bool hl_radio_reopen(hl_radio *radio, hl_error *error);

/* The most that the driver adds to a burst. With an anchor it is under two buffers. */
static inline int hl_radio_padding_samples(const hl_radio *radio)
{
    return radio->driver.quirks->pads_to_mtu ? radio->tx.mtu_samples * radio->tx.opened.count
                                             : radio->driver.quirks->burst_padding_samples;
}

static inline bool hl_radio_has_two_carriers(const hl_radio *radio)
{
    return radio->rx.carrier_hz != radio->tx.carrier_hz;
}

static inline bool hl_radio_resamples(const hl_radio *radio)
{
    return radio->info.device_rate_hz != radio->info.sample_rate_hz;
}

/* The time by which a driver's threads live: the host's, or in lockstep that of the samples. */
static inline double hl_radio_now_s(const hl_radio *radio)
{
    return radio->info.lockstep
               ? (double)atomic_load(&radio->head_ticks) / radio->info.device_rate_hz
               : hl_wall_time_s();
}

/* Keeps a loop from spinning on a driver that returns nothing without waiting. */
static inline void hl_radio_back_off(int fruitless_calls)
{
    if (fruitless_calls > 2)
        hl_sleep_s(fruitless_calls < 50 ? 1e-4 : 1e-3);
}

#endif
