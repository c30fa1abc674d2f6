/*
 * What sets one imitated radio apart from another. Also included from C++. The quirks follow the
 * drivers' source, and the analog values are guesses. What each driver does:
 *
 * HackRF: a read or a write turns the radio round. Only full buffers are sent, behind four of
 * zeros, and turning to receive cuts off the last four. Reading buffers in parts makes its ring
 * slip, so that old ones come back.
 *
 * LimeSDR: activation needs a rate, and calibrates. Time runs only with the receiver. A part-filled
 * packet waits for END_BURST and takes the time of the last write into it. Lost samples show as a
 * jump in time, even inside a read. See also skew.c, mixers.c and calibration.c.
 *
 * USRP: two channels start receiving only at a given time, and pause after an overflow. The
 * unstamped rest of a late burst is sent unless underflow_policy=next_burst, which an X310 ignores.
 *
 * Pluto: calls ignore their timeout. It has no status and no timed start, and above 4 MS/s it
 * silently loses samples between buffers.
 *
 * bladeRF: the AGC is on at open, and setting the rate restarts the clock. That the FPGA drops a
 * late message is a guess. See messages.c.
 *
 * Not imitated: most stream arguments, the B210's master-clock steps, the droop of an odd divisor,
 * the X310's rates above 50 MS/s, Lime's mixers below 30 MHz, the HackRF's filter steps and burst
 * mode, gain ranges that vary by band, and two Plutos that share one context.
 */
#ifndef HL_RADIO_VIRTUAL_PERSONALITY_H
#define HL_RADIO_VIRTUAL_PERSONALITY_H

#include <stdbool.h>
#include <stdint.h>

#include "radio/virtual/catalogue.h"

enum { HL_SIM_TX, HL_SIM_RX, HL_SIM_DIRECTIONS }; /* as SoapySDR numbers them */
enum { HL_SIM_MAX_GAINS = 3, HL_SIM_MAX_PORTS = 4 };

typedef enum { HL_SIM_CF32, HL_SIM_CS16, HL_SIM_CS8 } hl_sim_format;

/* A set of quirks. They are macros because a C enumeration cannot have 64 bits. */
typedef uint64_t hl_sim_quirks;
#define HL_SIM_QUIRK(bit) (UINT64_C(1) << (bit))

/* What the hardware has. */
#define HL_SIM_TIMESTAMPS HL_SIM_QUIRK(0)
#define HL_SIM_HALF_DUPLEX HL_SIM_QUIRK(1)
#define HL_SIM_WRAPS_AROUND HL_SIM_QUIRK(2)
#define HL_SIM_AGC_AT_OPEN HL_SIM_QUIRK(3)
#define HL_SIM_DIGITAL_MIXERS HL_SIM_QUIRK(4)

/* Settings. */
#define HL_SIM_CLAMPS_SETTINGS HL_SIM_QUIRK(5) /* instead of refusing them */
#define HL_SIM_LISTS_WHOLE_MEGAHERTZ HL_SIM_QUIRK(6)
#define HL_SIM_RATE_RESETS_FILTER HL_SIM_QUIRK(7)
#define HL_SIM_RATE_RESETS_CLOCK HL_SIM_QUIRK(8)
#define HL_SIM_PORT_FOLLOWS_FREQUENCY HL_SIM_QUIRK(9)
#define HL_SIM_ROUNDS_DIVISOR HL_SIM_QUIRK(10) /* instead of the rate */
#define HL_SIM_INSISTS_ON_LOCK HL_SIM_QUIRK(11)

/* Start-up. */
#define HL_SIM_NEEDS_RATE HL_SIM_QUIRK(12)
#define HL_SIM_CLOCK_RUNS_WITH_RX HL_SIM_QUIRK(13)
#define HL_SIM_PAIRED_CHAINS HL_SIM_QUIRK(14) /* TX and RX need equal chain counts */
#define HL_SIM_CHAINS_FROM_ZERO HL_SIM_QUIRK(15)
#define HL_SIM_STARTS_AS_UHD HL_SIM_QUIRK(16) /* TX starts itself; 2 RX chains need a time */
#define HL_SIM_CALIBRATES_AT_START HL_SIM_QUIRK(17)
#define HL_SIM_CALIBRATES_THROUGH_FILTER HL_SIM_QUIRK(18)
#define HL_SIM_TWO_CHAINS_RESET_FILTERS HL_SIM_QUIRK(19)

/* Reading. */
#define HL_SIM_WHOLE_BUFFERS HL_SIM_QUIRK(20)
#define HL_SIM_RING_SLIPS HL_SIM_QUIRK(21)
#define HL_SIM_IGNORES_TIMEOUTS HL_SIM_QUIRK(22)
#define HL_SIM_GAPS_INSIDE_READS HL_SIM_QUIRK(23)

/* Writing. */
#define HL_SIM_IGNORES_END_BURST HL_SIM_QUIRK(24)
#define HL_SIM_PADS_LAST_PACKET HL_SIM_QUIRK(25)
#define HL_SIM_LAST_WRITE_STAMPS_PACKET HL_SIM_QUIRK(26)
#define HL_SIM_SENDS_REST_OF_LATE_BURST HL_SIM_QUIRK(27)
#define HL_SIM_WRITE_CLEARS_FLAGS HL_SIM_QUIRK(28)
#define HL_SIM_TX_TAKES_NO_FLAGS HL_SIM_QUIRK(29)
#define HL_SIM_IGNORES_UNDERFLOW_POLICY HL_SIM_QUIRK(30)
#define HL_SIM_IDLENESS_SKEWS_CHAINS HL_SIM_QUIRK(31)
#define HL_SIM_WRITES_MESSAGES HL_SIM_QUIRK(32) /* as libbladeRF does */

/* Status. */
#define HL_SIM_REPORTS_LATE HL_SIM_QUIRK(33)
#define HL_SIM_REPORTS_UNDERFLOW HL_SIM_QUIRK(34)
#define HL_SIM_REPORTS_IDLE HL_SIM_QUIRK(35)
#define HL_SIM_REPORTS_RX_LOSS HL_SIM_QUIRK(36)
#define HL_SIM_ACKS_BURSTS HL_SIM_QUIRK(37)

typedef enum { HL_SIM_SIGN_OVERFLOW, HL_SIM_SIGN_JUMP, HL_SIM_SIGN_NONE } hl_sim_loss_sign;

typedef struct {
    double low, high;
} hl_sim_range;

typedef struct {
    const char *name;
    double low_db, high_db, step_db, initial_db;
    double on_above_db; /* a switched amplifier: the overall gain that turns it on */
} hl_sim_gain;

typedef struct {
    const char *name;
    hl_sim_range band_hz;
} hl_sim_port;

/* What a driver's MTU can depend on. */
typedef struct {
    double rate_hz, latency;
    int chains; /* in use in either direction */
} hl_sim_load;

typedef struct {
    hl_sim_gain gains[HL_SIM_MAX_GAINS]; /* both lists end at a NULL name, if not full */
    hl_sim_port ports[HL_SIM_MAX_PORTS];
    int initial_port;
    double overall_offset_db; /* the overall gain less the sum of the stages */
    hl_sim_range filter_hz;
    double full_scale; /* of the native format */
    int mtu;
    int (*mtu_at)(hl_sim_load load); /* where it is not fixed */
    int queue_mtus, queue_samples;   /* 100 ms if neither is given */
} hl_sim_chain_traits;

typedef struct {
    const char *name, *driver_key, *hardware_key;
    hl_sim_quirks quirks;
    const hl_sim_catalogue *catalogue;
    int chains;
    int bits; /* 0 for an ideal front end */
    hl_sim_format native_format;
    hl_sim_range frequency_hz, rate_hz;
    double two_chain_rate_hz, lossless_rate_hz; /* 0 for no limit */
    double master_clock_hz; /* rates are this over a whole divisor; 0 if any rate works */
    int max_cic_divisor;    /* two half-band filters can each double it */
    hl_sim_chain_traits direction[HL_SIM_DIRECTIONS];
    hl_sim_loss_sign loss_sign;
    int packet_samples;          /* writes wait until a packet is full */
    bool chains_share_packet;    /* the chains divide one packet among them */
    int prefill_samples;         /* zeros that precede an untimed start */
    int lost_tail_samples;       /* cut off when a half-duplex radio turns to receive */
    double two_chain_restart_ms; /* after an overflow */
    double max_ppm, drift_ppm_per_s, lead_ms, level_db;
    double dc_dbfs, image_db, phase_noise_degrees, linewidth_hz;
} hl_sim_personality;

/* The first is the generic radio. NULL past the last. */
const hl_sim_personality *hl_sim_personality_at(int index);

/* For a radio with a master clock: the range of its divisors, and which of them it supports. */
hl_sim_range hl_sim_divisor_range(const hl_sim_personality *personality);
bool hl_sim_has_divisor(const hl_sim_personality *personality, int divisor);
/* The rate that the radio takes when it is asked for this one, which is within its range. */
double hl_sim_coerce_rate_hz(const hl_sim_personality *personality, double rate_hz);

bool hl_sim_port_suits(const hl_sim_port *port, double frequency_hz);
int hl_sim_gain_count(const hl_sim_chain_traits *traits);
int hl_sim_port_count(const hl_sim_chain_traits *traits);

#endif
