/*
 * The FPGA's transmit queue. A message is dropped if its stamp is not ahead of the counter as it
 * enters. Once in, it waits for its stamp and for the message before it. A stamp of 0 is never
 * dropped and waits only for the message before it.
 */
#include "tests/radio/drivers/bladerf/bladerf.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { FIFO_WORDS = 16384, LEAST_LEAD_TICKS = 32, HISTORY_MESSAGES = 128, DAC_SHIFT_BITS = 4 };
#define NEVER_TICKS (INT64_MAX / 2)
#define BUS_DELAY_S 0.2e-3 /* the board's own default lead */
#define AT_ONCE_DELAY_S 0.4e-3
#define PLAY_AHEAD_S 0.08

typedef struct message {
    struct message *next;
    int64_t ticks;
    int16_t samples[];
} message;

static struct {
    message *first, *last; /* these are not on the cable yet */
    int64_t accepted;
    int64_t end_ticks[HISTORY_MESSAGES]; /* of the latest accepted messages */
    bool dropping, overlapping, ends_in_zero;
} fifo;

static int64_t to_ticks(double seconds)
{
    return llround(seconds * blade.rate_hz);
}

static void remove_first(void)
{
    message *first = fifo.first;
    fifo.first = first->next;
    free(first);
}

void blade_fifo_clear(void)
{
    while (fifo.first)
        remove_first();
    memset(&fifo, 0, sizeof fifo);
    fifo.ends_in_zero = true;
}

/* When the message this many before the next has been sent. */
static int64_t end_ticks_before(int messages)
{
    int64_t index = fifo.accepted - messages;
    return index < 0 ? 0 : fifo.end_ticks[index % HISTORY_MESSAGES];
}

static void log_start_of_run(bool *in_run, bool happens, const char *line)
{
    if (happens && !*in_run)
        rig_log(blade.board, "%s", line);
    *in_run = happens;
}

static void accept(const uint8_t *payload, int64_t ticks)
{
    int parts = 2 * blade_message_words();
    message *added = malloc(sizeof *added + (size_t)parts * sizeof(int16_t));
    if (!added)
        abort();
    added->next = NULL;
    added->ticks = ticks;
    memcpy(added->samples, payload, (size_t)parts * sizeof(int16_t));
    /* The DAC takes the low 12 bits, so a larger value wraps around. */
    for (int i = 0; i < parts; i++)
        added->samples[i] = (int16_t)((uint16_t)added->samples[i] << DAC_SHIFT_BITS);
    *(fifo.first ? &fifo.last->next : &fifo.first) = added;
    fifo.last = added;

    if (ticks > end_ticks_before(1) && !fifo.ends_in_zero)
        rig_log(blade.board, "hold");
    fifo.ends_in_zero = true;
    for (int i = parts - parts / blade_message_ticks(RIG_TX); i < parts; i++)
        fifo.ends_in_zero &= added->samples[i] == 0;
    fifo.end_ticks[fifo.accepted++ % HISTORY_MESSAGES] = ticks + blade_message_ticks(RIG_TX);
}

int64_t blade_fifo_push(const uint8_t *bytes)
{
    uint64_t stamp;
    memcpy(&stamp, bytes + STAMP_OFFSET_BYTES, sizeof stamp);
    int64_t ticks = stamp < NEVER_TICKS ? (int64_t)stamp : NEVER_TICKS;
    int fifo_messages = FIFO_WORDS / blade_message_words();
    int64_t room_ticks = end_ticks_before(fifo_messages + FX3_MESSAGES);
    int64_t now_ticks = rig_now_ticks(blade.board), behind_ticks = end_ticks_before(1);
    int64_t entry_ticks = now_ticks + to_ticks(BUS_DELAY_S);
    if (entry_ticks < end_ticks_before(fifo_messages))
        entry_ticks = end_ticks_before(fifo_messages);

    log_start_of_run(&fifo.dropping, stamp && ticks <= entry_ticks + LEAST_LEAD_TICKS, "late");
    if (fifo.dropping)
        return room_ticks;
    log_start_of_run(&fifo.overlapping, stamp && ticks < behind_ticks, "overlap");
    if (!stamp && behind_ticks < entry_ticks) {
        rig_log(blade.board, "untimed");
        ticks = now_ticks + to_ticks(AT_ONCE_DELAY_S);
    }
    accept(bytes + HEADER_BYTES, ticks > behind_ticks ? ticks : behind_ticks);
    blade_fifo_play();
    return room_ticks;
}

void blade_fifo_play(void)
{
    int64_t horizon_ticks = rig_now_ticks(blade.board) + to_ticks(PLAY_AHEAD_S);
    while (fifo.first && fifo.first->ticks < horizon_ticks) {
        rig_status status = rig_transmit(blade.board, fifo.first->samples,
                                         blade_message_ticks(RIG_TX), fifo.first->ticks, 0);
        if (status == RIG_TIMEOUT)
            return;
        if (status == RIG_LATE)
            log_start_of_run(&fifo.dropping, true, "late");
        remove_first();
    }
}
