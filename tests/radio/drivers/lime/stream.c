/* Moves FPGA packets between LimeSuite's USB transfers and the cable, in LimeSuite's own threads.
 */
#include "tests/radio/drivers/lime/stream.h"

#include <math.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { HEADER_BYTES = 16, PAYLOAD_BYTES = 4080, PACKET_BYTES = HEADER_BYTES + PAYLOAD_BYTES };
enum { STAMP_OFFSET = 8, FLAG_LATE = 1 << 3, FLAG_UNTIMED = 1 << 4 };
enum { MAX_CODES = PAYLOAD_BYTES * 2 / 3, FPGA_TX_PACKETS = 4 };

#define POLL_S 0.001
#define LONGEST_READ_S 0.02
#define CABLE_AHEAD_S 0.08 /* the cable takes a packet this early without waiting */
#define LONG_IDLE_S 0.1
#define THREAD_SETTLED_S 1.0
#define CANCEL_PATIENCE_S 0.25

typedef struct {
    bool is_used;
    uint8_t *into;
    const uint8_t *from;
    size_t bytes, done_bytes;
    int64_t complete_at_ticks; /* when the FPGA has room for the last packet sent */
} transfer;

typedef struct {
    pthread_mutex_t lock;
    transfer transfers[LIME_TRANSFERS];
    int next_handle;
    _Atomic unsigned live_mask;
    bool thread_is_logged;
} endpoint;

struct lime_stream {
    rig_board *board;
    endpoint endpoints[2];
    atomic_bool is_running, owes_late_flag;
    /* These change only while it is stopped. */
    int chain_count, chains[RIG_MAX_CHAINS];
    bool is_packed;
    double rate_hz, started_s;
    int64_t held_ticks;
    /* These are under the transmit lock. */
    int64_t tx_end_ticks;
    int untimed_packets;
    double last_sent_s;
    /* This is under the receive lock. */
    uint32_t noise_state;
};

static double now_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static void sleep_s(double seconds)
{
    usleep((useconds_t)(1e6 * seconds));
}

lime_stream *lime_stream_create(rig_board *board)
{
    lime_stream *stream = calloc(1, sizeof *stream);
    if (!stream)
        abort();
    stream->board = board;
    pthread_mutexattr_t inheriting;
    pthread_mutexattr_init(&inheriting);
    pthread_mutexattr_setprotocol(&inheriting, PTHREAD_PRIO_INHERIT);
    pthread_mutex_init(&stream->endpoints[RIG_TX].lock, &inheriting);
    pthread_mutex_init(&stream->endpoints[RIG_RX].lock, &inheriting);
    pthread_mutexattr_destroy(&inheriting);
    return stream;
}

void lime_stream_destroy(lime_stream *stream)
{
    pthread_mutex_destroy(&stream->endpoints[RIG_TX].lock);
    pthread_mutex_destroy(&stream->endpoints[RIG_RX].lock);
    free(stream);
}

static endpoint *lock(lime_stream *stream, rig_direction direction)
{
    pthread_mutex_lock(&stream->endpoints[direction].lock);
    return &stream->endpoints[direction];
}

static void unlock(lime_stream *stream, rig_direction direction)
{
    pthread_mutex_unlock(&stream->endpoints[direction].lock);
}

void lime_stream_start(lime_stream *stream, unsigned chain_mask, bool is_packed, double rate_hz)
{
    stream->chain_count = 0;
    for (int chain = 0; chain < RIG_MAX_CHAINS; chain++)
        if (chain_mask >> chain & 1)
            stream->chains[stream->chain_count++] = chain;
    stream->is_packed = is_packed;
    stream->rate_hz = rate_hz;
    stream->started_s = now_s();
    stream->tx_end_ticks = stream->untimed_packets = 0;
    bool transmits = rig_start(stream->board, RIG_TX, chain_mask);
    rig_set_now_ticks(stream->board, stream->held_ticks);
    stream->is_running = transmits && rig_start(stream->board, RIG_RX, chain_mask);
    if (stream->is_running)
        rig_log(stream->board, "start chains=%u format=%d", chain_mask, is_packed ? 12 : 16);
}

void lime_stream_stop(lime_stream *stream)
{
    if (!atomic_exchange(&stream->is_running, false))
        return;
    for (rig_direction direction = RIG_TX; direction <= RIG_RX; direction++) {
        lock(stream, direction)->thread_is_logged = false;
        rig_stop(stream->board, direction);
        unlock(stream, direction);
    }
    stream->held_ticks = rig_now_ticks(stream->board);
    rig_log(stream->board, "stop");
}

bool lime_stream_is_running(const lime_stream *stream)
{
    return stream->is_running;
}

void lime_stream_clear_counter(lime_stream *stream)
{
    stream->held_ticks = 0;
    rig_set_now_ticks(stream->board, 0);
}

void lime_stream_set_live(lime_stream *stream, const unsigned live_masks[2])
{
    stream->endpoints[RIG_TX].live_mask = live_masks[RIG_TX];
    stream->endpoints[RIG_RX].live_mask = live_masks[RIG_RX];
}

void lime_stream_expect_packets(lime_stream *stream)
{
    lock(stream, RIG_TX);
    stream->last_sent_s = now_s();
    unlock(stream, RIG_TX);
}

static int samples_in(const lime_stream *stream, size_t payload_bytes)
{
    return (int)payload_bytes / (stream->is_packed ? 3 : 4) / stream->chain_count;
}

/* A packed sample is 24 bits, lowest byte first, with I below Q. */
static void pack(const int16_t *codes, uint8_t *payload)
{
    for (int at = 0; at < PAYLOAD_BYTES; at += 3, codes += 2) {
        uint32_t word = (uint32_t)(uint16_t)codes[0] >> 4 | (uint32_t)(uint16_t)codes[1] >> 4 << 12;
        for (int i = 0; i < 3; i++)
            payload[at + i] = (uint8_t)(word >> 8 * i);
    }
}

static void unpack(const uint8_t *payload, size_t bytes, int16_t *codes)
{
    for (size_t at = 0; at + 3 <= bytes; at += 3, codes += 2) {
        uint32_t word =
            payload[at] | (uint32_t)payload[at + 1] << 8 | (uint32_t)payload[at + 2] << 16;
        codes[0] = (int16_t)(word << 4);
        codes[1] = (int16_t)(word >> 12 << 4);
    }
}

/* The lowest two of the converter's 12 bits. */
static int16_t noise_code(lime_stream *stream)
{
    stream->noise_state = stream->noise_state * 1664525 + 1013904223;
    return (int16_t)(16 * ((int)(stream->noise_state >> 30) - 2));
}

static void blank_dead_chains(lime_stream *stream, rig_direction direction, int16_t *codes,
                              int count)
{
    unsigned live_mask = stream->endpoints[direction].live_mask;
    for (int index = 0; index < stream->chain_count; index++)
        for (int i = 0; !(live_mask >> stream->chains[index] & 1) && i < 2 * count; i++)
            codes[(i / 2 * stream->chain_count + index) * 2 + i % 2] =
                (int16_t)(direction == RIG_RX ? noise_code(stream) : 0);
}

static void log_thread_once(lime_stream *stream, rig_direction direction)
{
    endpoint *end = &stream->endpoints[direction];
    if (end->thread_is_logged || !stream->is_running ||
        now_s() < stream->started_s + THREAD_SETTLED_S)
        return;
    end->thread_is_logged = true;
    struct sched_param parameters = {0};
    sched_getparam(0, &parameters);
    int policy = sched_getscheduler(0) & ~SCHED_RESET_ON_FORK;
    const char *name = policy == SCHED_FIFO ? "fifo" : policy == SCHED_RR ? "rr" : "other";
    rig_log(stream->board, "thread %s policy=%s priority=%d", direction == RIG_TX ? "tx" : "rx",
            name, parameters.sched_priority);
}

/*
 * When LimeSuite gives up waiting for chain 0 and then finds samples for chain 1, it sends them in
 * one packet without a time. The timed packets after it carry chain 1 a packet early. A program
 * may send silence without a time, which proves nothing.
 */
static void watch_for_skew(lime_stream *stream, bool is_timed, const int16_t *codes, int count)
{
    bool is_silent = true;
    for (int i = 0; i < 2 * count * stream->chain_count; i++)
        is_silent = is_silent && codes[i] == 0;
    if (is_silent && !is_timed)
        return;
    if (is_timed && stream->untimed_packets == 1 && stream->chain_count == 2)
        rig_log(stream->board, "skew");
    stream->untimed_packets = is_timed ? 0 : stream->untimed_packets + 1;
}

/* Returns false if the transfer's next packet is too early for the cable. */
static bool send_packet(lime_stream *stream, transfer *sending)
{
    const uint8_t *packet = sending->from + sending->done_bytes;
    size_t bytes = packet[1] | (size_t)packet[2] << 8;
    if (bytes == 0 || bytes > PAYLOAD_BYTES)
        bytes = PAYLOAD_BYTES;
    bool is_timed = !(packet[0] & FLAG_UNTIMED);
    int64_t now_ticks = rig_now_ticks(stream->board);
    int64_t free_ticks = stream->tx_end_ticks > now_ticks ? stream->tx_end_ticks : now_ticks;
    int64_t ticks = free_ticks;
    if (is_timed)
        memcpy(&ticks, packet + STAMP_OFFSET, sizeof ticks);
    if (ticks > now_ticks + llround(CABLE_AHEAD_S * stream->rate_hz))
        return false;

    int16_t codes[MAX_CODES] = {0};
    int count = samples_in(stream, bytes);
    if (stream->is_packed)
        unpack(packet + HEADER_BYTES, bytes, codes);
    else
        memcpy(codes, packet + HEADER_BYTES, bytes);
    blank_dead_chains(stream, RIG_TX, codes, count);
    watch_for_skew(stream, is_timed, codes, count);
    /* The FPGA takes packets in order, so one that overlaps the last is late too. */
    if (ticks < free_ticks || rig_transmit(stream->board, codes, count,
                                           is_timed ? ticks : RIG_AT_ONCE, POLL_S) == RIG_LATE) {
        if (!atomic_exchange(&stream->owes_late_flag, true))
            rig_log(stream->board, "late");
    } else {
        stream->tx_end_ticks = ticks + count;
    }
    sending->done_bytes += HEADER_BYTES + bytes;
    sending->complete_at_ticks =
        stream->tx_end_ticks - FPGA_TX_PACKETS * samples_in(stream, PAYLOAD_BYTES);
    return true;
}

/* Passes on what is due, oldest first. The caller holds the transmit lock. */
static void send_due_packets(lime_stream *stream)
{
    endpoint *end = &stream->endpoints[RIG_TX];
    for (int i = 0; i < LIME_TRANSFERS; i++) {
        transfer *sending = &end->transfers[(end->next_handle + i) % LIME_TRANSFERS];
        while (sending->is_used && sending->done_bytes < sending->bytes)
            if (!stream->is_running || !send_packet(stream, sending))
                return;
    }
}

static bool receive_packet(lime_stream *stream, transfer *receiving)
{
    int16_t codes[MAX_CODES];
    int64_t ticks = 0;
    int count = samples_in(stream, PAYLOAD_BYTES);
    int queue_samples = LIME_TRANSFERS * (int)(receiving->bytes / PACKET_BYTES) * count;
    if (rig_receive(stream->board, codes, count, queue_samples, LONGEST_READ_S, &ticks) != RIG_OK)
        return false;
    blank_dead_chains(stream, RIG_RX, codes, count);
    uint8_t *packet = receiving->into + receiving->done_bytes;
    memset(packet, 0, HEADER_BYTES);
    packet[0] = atomic_exchange(&stream->owes_late_flag, false) ? FLAG_LATE : 0;
    memcpy(packet + STAMP_OFFSET, &ticks, sizeof ticks);
    if (stream->is_packed)
        pack(codes, packet + HEADER_BYTES);
    else
        memcpy(packet + HEADER_BYTES, codes, PAYLOAD_BYTES);
    receiving->done_bytes += PACKET_BYTES;
    return true;
}

/* The caller holds the direction's lock. */
static int submit(lime_stream *stream, rig_direction direction, transfer submitted)
{
    endpoint *end = &stream->endpoints[direction];
    int handle = end->next_handle;
    if (end->transfers[handle].is_used || rig_is_unplugged(stream->board))
        return -1;
    end->transfers[handle] = submitted;
    end->next_handle = (handle + 1) % LIME_TRANSFERS;
    log_thread_once(stream, direction);
    return handle;
}

int lime_stream_begin_receiving(lime_stream *stream, void *buffer, size_t bytes)
{
    lock(stream, RIG_RX);
    int handle =
        submit(stream, RIG_RX, (transfer){.is_used = true, .into = buffer, .bytes = bytes});
    unlock(stream, RIG_RX);
    /* A real bus drains the other direction while LimeSuite's transmitting thread waits for work.
     */
    lock(stream, RIG_TX);
    send_due_packets(stream);
    unlock(stream, RIG_TX);
    return handle;
}

int lime_stream_begin_sending(lime_stream *stream, const void *buffer, size_t bytes)
{
    lock(stream, RIG_TX);
    double idle_s = now_s() - stream->last_sent_s;
    if (idle_s >= LONG_IDLE_S && stream->chain_count == 2)
        rig_log(stream->board, "idle tx %.0f", 1e3 * idle_s);
    stream->last_sent_s += idle_s;
    int handle =
        submit(stream, RIG_TX, (transfer){.is_used = true, .from = buffer, .bytes = bytes});
    send_due_packets(stream);
    unlock(stream, RIG_TX);
    return handle;
}

/* Does a step of a transfer's work, or sleeps. Returns whether it is complete. */
static bool advance(lime_stream *stream, rig_direction direction, int handle)
{
    transfer *moving = &lock(stream, direction)->transfers[handle];
    bool has_moved = false;
    if (direction == RIG_TX)
        send_due_packets(stream);
    else if (stream->is_running && moving->done_bytes + PACKET_BYTES <= moving->bytes)
        has_moved = receive_packet(stream, moving);
    bool is_complete = moving->done_bytes >= moving->bytes &&
                       (direction == RIG_RX || !stream->is_running ||
                        moving->complete_at_ticks <= rig_now_ticks(stream->board));
    unlock(stream, direction);
    if (!is_complete && !has_moved)
        sleep_s(POLL_S);
    return is_complete;
}

bool lime_stream_wait(lime_stream *stream, rig_direction direction, int handle, double timeout_s)
{
    double give_up_at_s = now_s() + timeout_s;
    while (handle >= 0 && !advance(stream, direction, handle))
        if (now_s() > give_up_at_s)
            return false;
    return true;
}

int lime_stream_finish(lime_stream *stream, rig_direction direction, int handle)
{
    if (handle < 0)
        return 0;
    transfer *finished = &lock(stream, direction)->transfers[handle];
    int bytes = (int)finished->done_bytes;
    finished->is_used = false;
    unlock(stream, direction);
    return bytes;
}

/* LimeSuite never marks as done a transfer that lost its device, and waits for each in vain. */
void lime_stream_abort(lime_stream *stream, rig_direction direction)
{
    endpoint *end = lock(stream, direction);
    int unfinished = 0;
    for (int i = 0; i < LIME_TRANSFERS; i++) {
        transfer *cancelled = &end->transfers[i];
        unfinished += cancelled->is_used && cancelled->done_bytes < cancelled->bytes;
        cancelled->is_used = false;
    }
    unlock(stream, direction);
    for (; unfinished > 0 && rig_is_unplugged(stream->board); unfinished--)
        sleep_s(CANCEL_PATIENCE_S);
}
