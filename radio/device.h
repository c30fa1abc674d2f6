/* What the files behind radio.h share. */
#ifndef HL_RADIO_DEVICE_H
#define HL_RADIO_DEVICE_H

#include "radio/quirks.h"
#include "radio/radio.h"
#include "radio/timebase.h"

#include <SoapySDR/Device.h>
#include <stdatomic.h>

#define HL_DRIVER_TIMEOUT_US 100000L

typedef struct {
    int direction;        /* SOAPY_SDR_RX or SOAPY_SDR_TX */
    const char *verb;     /* "receive" or "transmit" */
    const char *option;   /* "--rx" or "--tx" */
    int channels, opened; /* the caller's, and those with the spares that the device insists on */
    const hl_direction_quirks *quirks;
    SoapySDRStream *stream;
    bool active;
    int mtu_samples;
    float complex *spare; /* an MTU for each channel to receive into, or one of zeros to send */
} hl_radio_side;

typedef struct {
    hl_timebase timebase;
    bool loss_reported;
    bool timed_start;
    int restarts; /* since the last samples */
    int idle_reads, last_code;
    double idle_s; /* waited since the last samples */
    double next_due_s;
} hl_radio_receiver;

typedef struct {
    bool burst_open;
    int64_t end_samples; /* of what has been written */
    double failing_since_s;
    int failed_bursts; /* in a row */
    bool status_unsupported;
} hl_radio_transmitter;

struct hl_radio {
    SoapySDRDevice *device;
    const hl_quirks *quirks;
    hl_radio_info info;
    hl_notices *notices;
    double lockstep_patience_s;
    hl_radio_side rx, tx;
    hl_radio_receiver receiver;
    hl_radio_transmitter transmitter;
    _Atomic int64_t device_offset_ticks; /* from the reading thread to the writing one */
};

typedef struct {
    char text[HL_NOTICE_SIZE];
} hl_driver_cause;

/* Why the last call to the driver failed. Ask at once: the next call wipes the answer. */
hl_driver_cause hl_radio_cause(hl_radio *radio, int code);

/* The names of a channel's antennas, each followed by a space. */
void hl_radio_list_antennas(hl_radio *radio, int direction, size_t channel, char *text,
                            size_t size);

/* Sets rate, filters, antennas, frequency and gains, and checks that they were taken. */
bool hl_radio_tune(hl_radio *radio, const hl_radio_settings *settings, hl_error *error);

bool hl_radio_start_receiving(hl_radio *radio, hl_error *error);
void hl_radio_end_open_burst(hl_radio *radio);

/* Keeps a loop from spinning on a driver that returns nothing without waiting. */
static inline void hl_radio_back_off(int fruitless_calls)
{
    if (fruitless_calls > 2)
        hl_sleep_s(fruitless_calls < 50 ? 1e-4 : 1e-3);
}

#endif
