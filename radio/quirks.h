/* What known drivers need and cannot be asked. All else is probed. */
#ifndef HL_RADIO_QUIRKS_H
#define HL_RADIO_QUIRKS_H

#include "phy/base/common.h"

#include <SoapySDR/Constants.h>

enum { HL_MAX_MARKS = 3, HL_MAX_PORTS = 3, HL_MAX_GAIN_STAGES = 3, HL_MAX_UNLISTED_ARGUMENTS = 4 };

typedef struct {
    const char *name;
    double below_hz; /* the first port that the frequency is below is taken */
} hl_band_port;

typedef struct {
    const char *name;
    double max_db, step_db; /* equal for an on-off amplifier, which is used last */
} hl_gain_stage;

typedef struct {
    hl_band_port ports[HL_MAX_PORTS];              /* none: the driver's own choice is right */
    hl_gain_stage gain_stages[HL_MAX_GAIN_STAGES]; /* none: the overall gain works */
    const char *stream_arguments, *two_channel_stream_arguments; /* the second replace the first */
} hl_direction_quirks;

typedef struct {
    const char *marks[HL_MAX_MARKS]; /* any of them within the device's identity selects the row */
    const char *name;                /* where the hardware key names only a part */
    const char *device_arguments; /* added unless the user gives them; needs driver= to be given */
    const char *unlisted_stream_arguments[HL_MAX_UNLISTED_ARGUMENTS]; /* that it takes too */
    hl_direction_quirks rx, tx;

    /* Setting up. */
    bool any_channels;         /* otherwise the same ones are opened to transmit and to receive */
    bool channels_from_zero;   /* a stream that has a channel must have all below it */
    double least_rate_hz;      /* at which it works well */
    bool unlisted_rates;       /* it makes rates that it does not list, and reports them truly */
    bool divides_master_clock; /* and each factor of 2 in the divisor brings a half-band filter */
    bool master_clock_follows_rate;
    bool offsets_lo_itself;      /* it heeds the tuning argument OFFSET, with a digital mixer */
    bool retunes_by_synthesiser; /* tuning its channels one by one would part them */
    bool keeps_gains;            /* they are right as the device opens */
    bool forgets_amplifier;      /* its first gain stage is off whenever a stream starts */

    /* Streaming. */
    double lead_ms;
    int burst_padding_samples; /* the most that the driver adds to the end of a burst */
    bool pads_to_mtu;          /* instead */
    double longest_idle_s;     /* of a transmit stream with several channels; 0 for no limit */
    bool timed_start;          /* of a receive stream with several channels */
    bool turns_itself_round;   /* half duplex: a read or a write switches its direction */
    bool whole_mtu_reads;
    bool false_stamps;
    bool may_count_time_twice; /* see anchor.c */
    bool underflow_ends_burst; /* so it counts as a late one */
    bool cannot_restart;       /* a stream that has failed is mended only by reopening the device */
} hl_quirks;

/* `identity` holds the driver's and hardware's names and the antennas', each followed by a space.
 * An unknown device gets the row that is safest for all. */
const hl_quirks *hl_quirks_find(const char *identity);

static inline const hl_direction_quirks *hl_quirks_of(const hl_quirks *quirks, int direction)
{
    return direction == SOAPY_SDR_RX ? &quirks->rx : &quirks->tx;
}

/* What a line of a driver's log means for the user: NULL if it is unknown, and empty if nothing. */
const char *hl_quirks_explain(const char *log_line);

/* NULL if the choice is the driver's. */
const char *hl_quirks_port(const hl_direction_quirks *quirks, double frequency_hz);

/* Shares a gain out over the stages in legal steps, and returns their number. */
int hl_quirks_split_gain(const hl_direction_quirks *quirks, double gain_db,
                         double stage_db[HL_MAX_GAIN_STAGES]);

#endif
