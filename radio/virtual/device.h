/*
 * The virtual radio's C interface, which the SoapySDR module wraps. Stream calls use SoapySDR's
 * flags and return codes. One thread may read, one write, and others use the rest.
 *
 * No file of this folder calls one in a row above its own:
 *   device, controls, entries, stream_arguments     opening a device, and its controls
 *   receive, transmit, streams                      reading, writing, starting and stopping
 *   messages, skew, calibration, dispatch, events   drivers' faults; packets; stream status
 *   front_end, mixers, buffers                      what the controls do to the signal
 *   reference, vanish, timing                       clocks, hardware time and unplugging
 *   tuner, path                                     making the samples that a receiver hears
 *   air, track, segment                             the nodes and their bursts, in shared memory
 *   options, personality, catalogue, crystal, converter_kernels
 */
#ifndef HL_RADIO_VIRTUAL_DEVICE_H
#define HL_RADIO_VIRTUAL_DEVICE_H

#include <stddef.h>

#include "phy/base/error.h"
#include "radio/virtual/personality.h"

typedef struct hl_sim_device hl_sim_device;

typedef struct {
    const char *key, *value;
} hl_sim_argument;

hl_sim_device *hl_sim_open(const hl_sim_argument *arguments, int count, hl_error *error);
void hl_sim_close(hl_sim_device *device);

/* True while a device of these names has vanished and not yet come back. */
bool hl_sim_is_away(const char *air, const char *node);

const hl_sim_personality *hl_sim_personality_of(const hl_sim_device *device);
int hl_sim_chain_count(hl_sim_device *device);

/* The arguments that can change while running: the key and its help, or NULL past the last. */
const char *hl_sim_setting_at(int index, const char **help);
bool hl_sim_write_setting(hl_sim_device *device, const char *key, const char *value,
                          hl_error *error);
bool hl_sim_read_setting(hl_sim_device *device, const char *key, char *value, size_t size,
                         hl_error *error);

/* What a sensor or a driver's own setting belongs to: one of HL_SIM_OF_TX, _RX and _DEVICE. */
typedef struct {
    unsigned of;
    int chain;
} hl_sim_owner;

/* These take an entry of the personality's catalogue. Settings are kept, and change nothing. */
bool hl_sim_write_entry(hl_sim_device *device, hl_sim_owner owner, const hl_sim_entry *entry,
                        const char *value, hl_error *error);
bool hl_sim_read_entry(hl_sim_device *device, hl_sim_owner owner, const hl_sim_entry *entry,
                       char *value, size_t size, hl_error *error);

/* `index` is into the catalogue's sources of that kind. */
bool hl_sim_set_source(hl_sim_device *device, hl_sim_source_kind kind, int index, hl_error *error);
/* Empty for a radio that lists none. */
const char *hl_sim_source(hl_sim_device *device, hl_sim_source_kind kind);

#define HL_SIM_MAX_MIXER_HZ 80e6

typedef enum {
    HL_SIM_RATE_HZ,      /* these three are common to a direction's chains */
    HL_SIM_FREQUENCY_HZ, /* of the synthesiser */
    HL_SIM_FILTER_HZ,
    HL_SIM_PORT, /* an index into the personality's ports */
    HL_SIM_AGC,  /* 0 or 1 */
    HL_SIM_OVERALL_GAIN_DB,
    HL_SIM_STAGE_GAIN_DB,
    HL_SIM_MIXER_HZ, /* these two are for a radio with digital mixers */
    HL_SIM_OVERALL_FREQUENCY_HZ,
} hl_sim_quantity;

typedef struct {
    hl_sim_quantity quantity;
    int direction, chain, stage;
} hl_sim_control;

bool hl_sim_set(hl_sim_device *device, hl_sim_control control, double value, hl_error *error);
/* NaN for a chain or stage that does not exist. */
double hl_sim_get(hl_sim_device *device, hl_sim_control control);
hl_sim_range hl_sim_overall_gain_range(const hl_sim_chain_traits *traits);

long long hl_sim_hardware_time_ns(hl_sim_device *device);
void hl_sim_set_hardware_time(hl_sim_device *device, long long time_ns);

/* The hardware time at the last pulse of the time source; 0 if that gives none. */
long long hl_sim_last_pulse_ns(hl_sim_device *device);
void hl_sim_set_time_at_next_pulse(hl_sim_device *device, long long time_ns);
bool hl_sim_set_time_at_last_pulse(hl_sim_device *device, long long time_ns, hl_error *error);

/* One stream each way. Its arguments follow the setup; as drivers do, it ignores unknown ones. */
bool hl_sim_setup_stream(hl_sim_device *device, int direction, hl_sim_format format,
                         const int *chains, int count, hl_error *error);
bool hl_sim_stream_argument(hl_sim_device *device, int direction, hl_sim_argument argument,
                            hl_error *error);
void hl_sim_close_stream(hl_sim_device *device, int direction);
int hl_sim_mtu(hl_sim_device *device, int direction);

typedef struct {
    int flags;
    long long time_ns;
} hl_sim_stamp;

/* A `count` other than 0 receives only that many samples. */
int hl_sim_activate(hl_sim_device *device, int direction, hl_sim_stamp stamp, size_t count);
int hl_sim_deactivate(hl_sim_device *device, int direction);

int hl_sim_read(hl_sim_device *device, void *const *buffers, size_t count, hl_sim_stamp *stamp,
                long timeout_us);
int hl_sim_write(hl_sim_device *device, const void *const *buffers, size_t count,
                 hl_sim_stamp *stamp, long timeout_us);
int hl_sim_read_status(hl_sim_device *device, int direction, hl_sim_stamp *stamp, long timeout_us);

#endif
