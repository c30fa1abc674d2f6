/*
 * The hardware beneath a real driver: converters, mixers and a sample counter, on the cable that
 * all the rigs share. The cable is an air of the virtual radio, on the wall clock.
 *
 * A board has no thread. Its work is done in the driver's own threads, at their own priority, so
 * it loses samples when they are starved. One thread may receive, one transmit, and others set.
 *
 * An environment variable such as LIME_RIG plugs a board in. It holds arguments of the virtual
 * radio (air, node, side, snr, ppm, lead, vanish...), and keys for the rig that begin with "rig:".
 * Every board takes these:
 *
 *     rig:log=FILE         gets a line for each rig_log()
 *     rig:stall=FROM:MS    the bus delivers nothing for MS, FROM seconds after receiving starts
 */
#ifndef TESTS_RADIO_DRIVERS_BOARD_H
#define TESTS_RADIO_DRIVERS_BOARD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum { RIG_MAX_CHAINS = 2, RIG_MAX_PACKET_SAMPLES = 4096 };
#define RIG_AT_ONCE INT64_MIN

typedef enum { RIG_TX, RIG_RX } rig_direction;

typedef enum {
    RIG_OK,
    RIG_TIMEOUT,
    RIG_LATE,      /* the packet's time had passed, and it was dropped */
    RIG_BUSY,      /* another program has the board open */
    RIG_UNPLUGGED, /* it stays so until the board is closed and opened again */
} rig_status;

typedef struct rig_board rig_board;

/* Whether a search of the bus finds the board now. */
bool rig_is_plugged_in(const char *variable);

/* Whether any program, this one included, has it open. Some drivers' searches skip it then. */
bool rig_is_claimed(const char *variable);

/* Copies the value of "rig:KEY", or returns false. `value` may be NULL. */
bool rig_option(const char *variable, const char *key, char *value, size_t size);

rig_status rig_open(const char *variable, int chains, rig_board **board);
void rig_close(rig_board *board);

/* Whether it has come out since it was opened. */
bool rig_is_unplugged(rig_board *board);

/* Tests read the order of a driver's calls from these lines. */
void rig_log(rig_board *board, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* One clock serves both directions. A new rate rescales the counter, so stop the streams first. */
bool rig_set_rate(rig_board *board, double rate_hz);

/* A direction's chains share one synthesiser and one analog filter width. */
void rig_set_lo(rig_board *board, rig_direction direction, double frequency_hz);
void rig_set_filter(rig_board *board, rig_direction direction, double width_hz);

/* A digital mixer puts one chain's carrier this far above the synthesiser. 0 bypasses it. */
void rig_set_mixer(rig_board *board, rig_direction direction, int chain, double offset_hz);

/* Relative to the gain at which the cable's `snr` holds. */
void rig_set_gain(rig_board *board, rig_direction direction, int chain, double gain_db);

/* Bit i of `chain_mask` enables chain i. Packets interleave the enabled chains, lowest first. */
bool rig_start(rig_board *board, rig_direction direction, unsigned chain_mask);
void rig_stop(rig_board *board, rig_direction direction);

/* The sample counter. It runs from an arbitrary value until it is set. */
int64_t rig_now_ticks(rig_board *board);
void rig_set_now_ticks(rig_board *board, int64_t ticks);

/*
 * Waits for the next packet of `count` samples a chain: 12 bits at the top of each int16_t.
 * `queue_samples` is the most that the transfers in flight and the board's memory hold. A caller
 * that falls further behind gets those, and then `ticks` jumps.
 */
rig_status rig_receive(rig_board *board, int16_t *samples, int count, int queue_samples,
                       double timeout_s, int64_t *ticks);

/*
 * Queues a packet for its time, or for RIG_AT_ONCE behind the last. Packets come in time order.
 * It waits only for one that is over 100 ms early, so the rig must hold its driver back.
 */
rig_status rig_transmit(rig_board *board, const int16_t *samples, int count, int64_t ticks,
                        double timeout_s);

#ifdef __cplusplus
}
#endif

#endif
