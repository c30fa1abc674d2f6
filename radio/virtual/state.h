/* A device's private state. `lock` guards all of it, and the functions here expect it held. */
#ifndef HL_RADIO_VIRTUAL_STATE_H
#define HL_RADIO_VIRTUAL_STATE_H

#include <SoapySDR/Constants.h>
#include <SoapySDR/Errors.h>

#include "radio/virtual/tuner.h"

enum { HL_SIM_MAX_EVENTS = 64, HL_SIM_RING_BUFFERS = 15, HL_SIM_MESSAGE_WORDS = 508 };

/* What a stream can queue, unless its personality says otherwise. */
#define HL_SIM_QUEUE_S 0.1

typedef struct {
    double rate_hz, frequency_hz, filter_hz;
    double carrier_hz; /* the real tuning; on a half-duplex radio it can differ from frequency_hz */
    bool rate_set, frequency_set;
    double calibrated_at_hz;
    struct {
        double gain_db[HL_SIM_MAX_GAINS];
        int port;
        bool port_named, agc;
        double mixer_hz; /* how far the chain's carrier lies above the synthesiser */
        double wanted_hz, believed_mixer_hz; /* the driver's own record; 0 at first */
        bool awaits_calibration, miscalibrated;
    } chain[HL_MAX_ANTENNAS];
} hl_sim_controls;

typedef struct {
    int code;
    hl_sim_stamp stamp;
    double due_s;
} hl_sim_event;

typedef struct {
    bool open, active;
    hl_sim_format format;
    hl_sim_quirks cured_quirks; /* quirks that the stream's arguments switch off */
    int buffer_samples;         /* 0 unless an argument gives it */
    double latency;
    int chain_count, chains[HL_MAX_ANTENNAS];
    int event_count;
    hl_sim_event events[HL_SIM_MAX_EVENTS];
} hl_sim_stream;

/* Samples are numbered from air time 0 by the node's own clock. */
typedef struct {
    int64_t next;
    int64_t rendering; /* the first sample of a read under way, else INT64_MAX */
    int64_t remaining; /* of a finite activation, else INT64_MAX */
    int64_t last_cut;
    int64_t stamp_period; /* the number of the last period whose fault has been shown */
    long long last_stamp_ns;
    int refusal; /* the error code that the first read after a late start returns */
    bool stalled;
    int64_t delivered; /* this and the next three lines imitate a driver's ring of buffers */
    int split_buffers;
    bool buffer_slipped, next_slips;
    char *ring;
    pthread_t thread;
    /* Only the reading thread uses these, without the lock. */
    hl_sim_tuner *tuner;
    hl_sim_tuner_setup setup;
} hl_sim_reception;

/* Samples that go to the air together. */
typedef struct {
    int count;
    bool timed, ends_burst;
    int64_t first; /* if timed */
} hl_sim_packet;

/* LimeSuite's transmit thread, which can pair the wrong packets of two chains. */
typedef struct {
    double fed_s; /* when it last got a packet */
    bool slipped;
    hl_sim_packet held; /* of the first chain, which waits for the second chain's next */
    float complex *samples;
} hl_sim_skew;

/* A word is one sample of one chain. */
typedef struct {
    bool timed;
    int64_t first;
    float complex words[HL_SIM_MESSAGE_WORDS];
} hl_sim_message;

/* libbladeRF's transmit buffer. */
typedef struct {
    hl_sim_message *messages;
    int capacity, whole, words; /* room in messages; whole messages held; words beyond those */
    int64_t time;               /* the sample that the library believes comes next */
    int64_t burst_end;          /* the sample at which SoapyBladeRF believes the burst ends */
    bool in_burst, timed;
} hl_sim_message_buffer;

typedef struct {
    int64_t head; /* the end of what has been sent */
    int capacity;
    bool in_burst, dropping, reported_late;
    double idle_report_s;
    float complex *packet[HL_MAX_ANTENNAS];
    int packet_fill;
    bool packet_timed;
    int64_t packet_first;
    hl_sim_skew skew;
    hl_sim_message_buffer buffer;
} hl_sim_transmission;

typedef struct {
    int source[HL_SIM_SOURCE_KINDS];
    bool armed; /* the next pulse sets the hardware time */
    double armed_at_s, armed_time_s;
} hl_sim_reference;

typedef struct {
    bool written;
    char text[HL_SIM_NAME_BYTES];
} hl_sim_setting;

struct hl_sim_device {
    pthread_mutex_t lock;
    pthread_cond_t event_posted;
    const hl_sim_personality *personality;
    hl_sim_options options;
    hl_sim_air *air;
    hl_sim_crystal crystal;
    uint64_t seed; /* draws the flaws that differ between two radios of one model */
    uint64_t revision;
    bool running, vanished;
    double now_s, promise_s; /* on the lockstep clock */
    double waited_s;         /* how far blocked writes have carried the lockstep clock */
    double origin_s;         /* hardware time at air time 0 */
    long long getter_shift_ns, stopped_clock_ns;
    double synthesiser_hz;
    hl_sim_controls controls[HL_SIM_DIRECTIONS];
    hl_sim_stream streams[HL_SIM_DIRECTIONS];
    hl_sim_reception rx;
    hl_sim_transmission tx;
    hl_sim_reference reference;
    /* By entry, then by direction with the whole device last, then by chain. */
    hl_sim_setting settings[HL_SIM_MAX_ENTRIES][HL_SIM_DIRECTIONS + 1][HL_MAX_ANTENNAS];
};

static inline bool hl_sim_has(const hl_sim_device *device, hl_sim_quirks quirks)
{
    hl_sim_quirks cured =
        device->streams[HL_SIM_TX].cured_quirks | device->streams[HL_SIM_RX].cured_quirks;
    return (device->personality->quirks & ~cured & quirks) != 0;
}

static inline const hl_sim_chain_traits *hl_sim_traits_of(const hl_sim_device *device,
                                                          int direction)
{
    return &device->personality->direction[direction];
}

static inline bool hl_sim_in_lockstep(const hl_sim_device *device)
{
    return device->options.clock == HL_SIM_LOCKSTEP;
}

/* The files follow from the lowest up: each calls only those listed before it. */

/* timing.c */
double hl_sim_now_s(hl_sim_device *device);
double hl_sim_air_time_s(const hl_sim_device *device, int direction, int64_t sample);
int64_t hl_sim_sample_from(const hl_sim_device *device, int direction, double air_s);
long long hl_sim_stamp_of(const hl_sim_device *device, int direction, int64_t sample);
int64_t hl_sim_sample_of(const hl_sim_device *device, int direction, long long time_ns);
long long hl_sim_within_reason(long long time_ns);
long long hl_sim_clock_ns(hl_sim_device *device);
void hl_sim_restart_clock(hl_sim_device *device);
double hl_sim_deadline_s(const hl_sim_device *device, long timeout_us);
hl_sim_outlook hl_sim_report(hl_sim_device *device);
/* Unlocks the device while it waits. Returns false at once if the deadline has passed. */
bool hl_sim_wait(hl_sim_device *device, const hl_sim_outlook *outlook, double wanted_s,
                 double deadline_s);
void hl_sim_idle_until(hl_sim_device *device, double deadline_s);

/* vanish.c */
/* The wall-clock time at which the device is back, or 0 if it has never vanished. */
double hl_sim_time_of_return_s(const char *air, const char *node);
bool hl_sim_has_vanished(hl_sim_device *device);

/* reference.c */
bool hl_sim_is_locked(const hl_sim_device *device);
const char *hl_sim_source_name(const hl_sim_device *device, hl_sim_source_kind kind);
/* True if the source is an external input with a reference connected to it. */
bool hl_sim_is_fed(const hl_sim_device *device, hl_sim_source_kind kind);
/* Sets the hardware time, if a pulse that was to do so has come. */
void hl_sim_follow_pulses(hl_sim_device *device);

/* mixers.c */
/* Returns the frequency for the synthesiser. */
double hl_sim_share_tuning(hl_sim_controls *controls, int chain, double frequency_hz);
/* The offset of this chain's carrier from that of the stream's first chain. */
double hl_sim_chain_offset_hz(const hl_sim_device *device, int direction, int index);
void hl_sim_mix_packet(const hl_sim_device *device, const hl_sim_packet *packet,
                       float complex *const *samples);

/* front_end.c; `index` counts the chains of the stream */
hl_sim_terminal hl_sim_terminal_of(const hl_sim_device *device, int direction);
float hl_sim_antenna_gain(const hl_sim_device *device, int direction, int index);
hl_sim_stage hl_sim_stage_of(const hl_sim_device *device, int direction, int index);
/* Bends samples as the amplifier after this transmit stage will. */
void hl_sim_compress(const hl_sim_device *device, const hl_sim_stage *stage, float complex *samples,
                     int count);
void hl_sim_apply_controls(hl_sim_device *device);

/* calibration.c */
void hl_sim_calibrate_after_tuning(hl_sim_device *device, int direction);
void hl_sim_calibrate_after_setup(hl_sim_device *device, int direction);
/* Counts the chains of each direction that failed, for a log that needs no lock. */
void hl_sim_calibrate_at_start(hl_sim_device *device, int direction,
                               int failures[HL_SIM_DIRECTIONS]);
void hl_sim_log_calibration(const int failures[HL_SIM_DIRECTIONS]);

/* buffers.c */
int hl_sim_mtu_of(const hl_sim_device *device, int direction);
int hl_sim_queue_samples(const hl_sim_device *device, int direction);
float hl_sim_full_scale(const hl_sim_device *device, int direction);
/* Converts samples that a writer has given, from number `offset` on. */
void hl_sim_import(const hl_sim_device *device, const void *buffer, int offset, int count,
                   float complex *samples);

/* events.c */
void hl_sim_post(hl_sim_device *device, int direction, hl_sim_event event);

/* dispatch.c; the wait also fixes the start of an untimed packet */
int64_t hl_sim_untimed_start(hl_sim_device *device);
bool hl_sim_await_room(hl_sim_device *device, hl_sim_packet *next, double deadline_s);
void hl_sim_send_packet(hl_sim_device *device, const hl_sim_packet *next,
                        float complex *const *samples);

/* skew.c; these take a whole packet in the device's own buffers */
/* Returns the packet to send now: the same one, unless the chains have slipped. */
hl_sim_packet hl_sim_skew_next(hl_sim_device *device, hl_sim_packet packet);
void hl_sim_skew_exchange(hl_sim_device *device, hl_sim_packet packet);

/* messages.c */
/* Empties the buffer, and sizes it for the stream's MTU. */
bool hl_sim_allocate_messages(hl_sim_message_buffer *buffer, int mtu);
int hl_sim_write_messages(hl_sim_device *device, const void *const *buffers, hl_sim_packet request,
                          double deadline_s);

/* streams.c */
bool hl_sim_follow_rate(hl_sim_device *device, int direction, hl_error *error);
/* Starts a stream; a half-duplex radio turns round if it must. */
void hl_sim_engage(hl_sim_device *device, int direction);

/* controls.c */
void hl_sim_controls_init(hl_sim_device *device);
bool hl_sim_follow_reference(hl_sim_device *device, hl_error *error);

#endif
