/*
 * Any SoapySDR device as a stream of received samples and a sink of timed bursts.
 *
 * Time is counted in samples at the profile's rate, from the first one received. One thread may
 * read while another writes, unless the radio is half duplex; every other call needs both to be
 * idle. Reading and writing never allocate, except to reopen a device that has vanished.
 */
#ifndef HL_RADIO_RADIO_H
#define HL_RADIO_RADIO_H

#include "phy/base/error.h"
#include "radio/controls.h"
#include "radio/notices.h"

/* The spare room that a burst's buffers need after its end. */
enum { HL_RADIO_TAIL_SAMPLES = 32 };
enum { HL_MAX_SENSORS = 16 };

typedef struct {
    const char *arguments; /* the SoapySDR device string */
    int rx_channels;       /* at least 1: the receive stream carries the time */
    int tx_channels;       /* 0 never transmits */
    double sample_rate_hz, frequency_hz;
    double tx_frequency_hz; /* 0: the same as frequency_hz, on which it receives */
    bool sends_uplink;      /* so that an error can name the option behind each carrier */
    hl_radio_controls controls;
    double lockstep_patience_s;  /* how long a lockstep clock may wait for other nodes */
    double reopen_patience_s;    /* how long a device that has vanished is waited for */
    double lock_patience_s;      /* how long a clock or time source may take to lock */
    bool receives_only_for_time; /* and so not at all, if it cannot time its bursts */
    bool hears_itself;           /* its own bursts are the signal */
    hl_notices *notices;
} hl_radio_settings;

/* As the driver reports it once the radio is set up. What it does not report is empty or NAN. */
typedef struct {
    hl_rf_channels channels; /* none if the direction is not used */
    char port[HL_RADIO_NAME_SIZE],
        ports[HL_LIST_TEXT_SIZE]; /* the one in use, and all that it has */
    int port_count;
    hl_gain gain;
    double bandwidth_hz, frequency_hz;
    double lo_offset_hz; /* of the LO above the carrier */
    char stream_args[HL_LIST_TEXT_SIZE];
} hl_direction_info;

typedef struct {
    char name[64];
    bool is_virtual, lockstep;
    bool has_time, full_duplex;
    int rx_channels, tx_channels; /* that the device has */
    double sample_rate_hz;
    double device_rate_hz;  /* another if the samples are resampled */
    double lead_ms;         /* a first guess at how early it needs a burst */
    int fixed_read_samples; /* if not 0, every read must offer this much room */
    hl_direction_info rx, tx;
    char clock_source[HL_RADIO_NAME_SIZE], time_source[HL_RADIO_NAME_SIZE];
    char device_settings[HL_LIST_TEXT_SIZE]; /* those that the user gave */
} hl_radio_info;

typedef struct {
    char name[HL_RADIO_NAME_SIZE];
    char value[HL_RADIO_NAME_SIZE], unit[16]; /* empty if it could not be read */
} hl_radio_sensor;

typedef struct {
    int count;
    hl_radio_sensor list[HL_MAX_SENSORS];
} hl_radio_sensors;

typedef struct {
    int count; /* may be 0 */
    int64_t time_samples;
    bool follows_loss;
} hl_radio_reading;

typedef struct {
    float complex *samples[HL_MAX_ANTENNAS]; /* limited to full scale in place */
    int count;
    int64_t start_samples;
    int period_samples; /* the next burst is expected this long after the start */
} hl_radio_burst;

typedef enum {
    HL_BURST_ACCEPTED, /* which is no proof that it went out */
    HL_BURST_LATE,
    HL_BURST_LOST,
    HL_BURST_RADIO_FAILED,
} hl_burst_outcome;

typedef struct hl_radio hl_radio;

hl_radio *hl_radio_open(const hl_radio_settings *settings, hl_error *error);
void hl_radio_close(hl_radio *radio);

const hl_radio_info *hl_radio_get_info(const hl_radio *radio);

bool hl_radio_start(hl_radio *radio, hl_error *error);
void hl_radio_stop(hl_radio *radio);

/*
 * Waits a tenth of a second at most. NULL `samples` only follows the time. Restarts a stream that
 * has stopped, and returns false when that does not help.
 */
bool hl_radio_read(hl_radio *radio, float complex *const *samples, int capacity,
                   hl_radio_reading *reading, hl_error *error);

/*
 * For any thread. Whether bursts go out at their times. A radio whose timestamps prove useless
 * stops being timed during a read, for good.
 */
bool hl_radio_is_timed(const hl_radio *radio);
bool hl_radio_is_away(const hl_radio *radio); /* it has vanished, and reads try to reopen it */
int64_t hl_radio_count_reads(const hl_radio *radio); /* it stands still while a driver hangs */
void hl_radio_interrupt(hl_radio *radio);            /* writes give up from now on */

/*
 * A timed radio takes a burst only after a read has given samples, and waits for room for about
 * `patience_s`. Any other adds the burst to its stream, with zeros to the end of its period.
 */
hl_burst_outcome hl_radio_write(hl_radio *radio, const hl_radio_burst *burst, double patience_s,
                                hl_error *error);

/* After bursts that filled their periods: sees the last out, and turns a half-duplex radio round.
 */
void hl_radio_end_stream(hl_radio *radio);

/* These four may be called from a third thread. The gain stays within the device's range. */
bool hl_radio_step_gain(hl_radio *radio, bool receive, double step_db, double *gain_db,
                        hl_error *error);
bool hl_radio_write_setting(hl_radio *radio, const char *key, double value,
                            hl_error *error);                           /* virtual only */
void hl_radio_read_sensors(hl_radio *radio, hl_radio_sensors *sensors); /* adds to them */
bool hl_radio_has_lost_reference(hl_radio *radio); /* the clock source that the user chose */

/* For any thread. At the next read, the first moves the receiver's carrier, and the transmitter's
 * by the same share. The second says which chain sends the first antenna's samples; the others
 * follow it round. */
void hl_radio_trim_frequency(hl_radio *radio, double trim_hz);
void hl_radio_lead_with_chain(hl_radio *radio, int chain);

/* Whether the device has reported a late burst since the last call. For the writing thread. */
bool hl_radio_poll_late(hl_radio *radio);

#endif
