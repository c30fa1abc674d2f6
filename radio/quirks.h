/* What known drivers need and cannot be asked. All else is probed. */
#ifndef HL_RADIO_QUIRKS_H
#define HL_RADIO_QUIRKS_H

#include "phy/common.h"

enum { HL_MAX_PORTS = 3, HL_MAX_GAIN_STAGES = 3 };

typedef struct {
    const char *name;
    double below_hz; /* the first port that the frequency is below is taken */
} hl_port;

typedef struct {
    const char *name;
    double max_db, step_db; /* equal for an on-off amplifier, which is used last */
} hl_gain_stage;

typedef struct {
    hl_port ports[HL_MAX_PORTS];                   /* none: the driver's own choice is right */
    hl_gain_stage gain_stages[HL_MAX_GAIN_STAGES]; /* none: the overall gain works */
    const char *stream_arguments;
} hl_direction_quirks;

typedef struct {
    const char *marks[3]; /* any of them within the device's identity selects the row */
    const char *name;     /* where the hardware key names only a part */
    hl_direction_quirks rx, tx;
    double lead_ms;
    int burst_padding_samples; /* the most that the driver adds to the end of a burst */
    bool any_channel_counts;   /* otherwise as many are opened to transmit as to receive */
    bool timed_start;          /* of a receive stream with several channels */
    double least_rate_hz;      /* at which it works well */
    bool unlisted_rates;       /* it makes rates that it does not list, and reports them truly */
    bool turns_itself_round;   /* half duplex: a read or a write switches its direction */
    bool whole_mtu_reads;
    bool forgets_amplifier; /* its first gain stage is off whenever a stream starts */
    bool false_stamps;
    bool keeps_gains; /* they are right as the device opens */
} hl_quirks;

/* `identity` holds the driver's and hardware's names and the antennas', each followed by a space.
 * An unknown device gets the row that is safest for all. */
const hl_quirks *hl_quirks_find(const char *identity);

/* NULL if the choice is the driver's. */
const char *hl_quirks_port(const hl_direction_quirks *quirks, double frequency_hz);

/* Shares a gain out over the stages in legal steps, and returns their number. */
int hl_quirks_split_gain(const hl_direction_quirks *quirks, double gain_db,
                         double stage_db[HL_MAX_GAIN_STAGES]);

#endif
