#include "tests/radio/drivers/board.h"

#include "phy/base/common.h"
#include "radio/virtual/device.h"

#include <SoapySDR/Constants.h>
#include <SoapySDR/Errors.h>
#include <SoapySDR/Time.h>
#include <SoapySDR/Types.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <time.h>
#include <unistd.h>

#define RIG_PREFIX "rig:"
enum { MAX_ARGUMENTS = 32, TEXT_SIZE = 256, BELOW_12_BITS = 15 };

typedef struct {
    int chain_count, chains[RIG_MAX_CHAINS]; /* none while it is stopped */
    _Atomic double mixer_hz[RIG_MAX_CHAINS];
    int16_t packet[RIG_MAX_CHAINS][2 * RIG_MAX_PACKET_SAMPLES];
} converter;

struct rig_board {
    hl_sim_device *sim;
    int claim, log;
    double rate_hz;
    _Atomic int64_t origin_ticks; /* the virtual radio's count when the board's reads 0 */
    converter converters[HL_SIM_DIRECTIONS];
    int64_t next_tx_ticks;
    /* These are in the virtual radio's count, and 0 where there is none. */
    int64_t next_rx_ticks, loss_at_ticks, stall_at_ticks;
    double stall_from_s, stall_ms;
};

static bool find_argument(const char *variable, const char *key, char *value, size_t size)
{
    const char *markup = getenv(variable);
    SoapySDRKwargs parsed = SoapySDRKwargs_fromString(markup ? markup : "");
    const char *found = SoapySDRKwargs_get(&parsed, key);
    bool present = found;
    if (present && value)
        (void)snprintf(value, size, "%s", found);
    SoapySDRKwargs_clear(&parsed);
    return present;
}

bool rig_option(const char *variable, const char *key, char *value, size_t size)
{
    char full_key[TEXT_SIZE];
    (void)snprintf(full_key, sizeof full_key, RIG_PREFIX "%s", key);
    return find_argument(variable, full_key, value, size);
}

typedef struct {
    char air[TEXT_SIZE], node[TEXT_SIZE];
} place;

static place place_of(const char *variable)
{
    place found = {"default", ""};
    find_argument(variable, "air", found.air, sizeof found.air);
    find_argument(variable, "node", found.node, sizeof found.node);
    return found;
}

bool rig_is_plugged_in(const char *variable)
{
    place where = place_of(variable);
    return getenv(variable) && !hl_sim_is_away(where.air, where.node);
}

/* As on USB, only one program can claim a board, and the claim dies with it. */
static int claim(const char *variable)
{
    place where = place_of(variable);
    const char *directory = getenv("TMPDIR");
    char path[4 * TEXT_SIZE];
    (void)snprintf(path, sizeof path, "%s/%s-%s.claim", directory ? directory : "/tmp", where.air,
                   where.node);
    int file = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    if (file < 0 || flock(file, LOCK_EX | LOCK_NB) == 0)
        return file;
    close(file);
    return -1;
}

bool rig_is_claimed(const char *variable)
{
    int file = claim(variable);
    if (file >= 0)
        close(file);
    return file < 0;
}

static hl_sim_device *join_cable(const char *variable, int chains)
{
    SoapySDRKwargs parsed = SoapySDRKwargs_fromString(getenv(variable));
    /* The lead stands for the time that a packet spends on the bus. */
    hl_sim_argument arguments[MAX_ARGUMENTS] = {
        {"channels", chains == 1 ? "1" : "2"}, {"dc", "-50"}, {"level", "-6"}, {"lead", "0.2"}};
    int count = 4;
    for (size_t i = 0; i < parsed.size && count < MAX_ARGUMENTS; i++)
        if (strncmp(parsed.keys[i], RIG_PREFIX, strlen(RIG_PREFIX)) != 0)
            arguments[count++] = (hl_sim_argument){parsed.keys[i], parsed.vals[i]};
    hl_error error;
    hl_sim_device *sim = hl_sim_open(arguments, count, &error);
    SoapySDRKwargs_clear(&parsed);
    if (!sim)
        (void)fprintf(stderr, "%s: %s\n", variable, error.text);
    return sim;
}

static void read_options(rig_board *board, const char *variable)
{
    char text[TEXT_SIZE], *rest = NULL;
    board->log = rig_option(variable, "log", text, sizeof text)
                     ? open(text, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600)
                     : -1;
    if (!rig_option(variable, "stall", text, sizeof text))
        return;
    board->stall_from_s = strtod(text, &rest);
    board->stall_ms = *rest ? strtod(rest + 1, NULL) : 0;
}

rig_status rig_open(const char *variable, int chains, rig_board **board)
{
    *board = NULL;
    if (!rig_is_plugged_in(variable))
        return RIG_UNPLUGGED;
    rig_board *opened = calloc(1, sizeof *opened);
    if (!opened)
        abort();
    read_options(opened, variable);
    opened->claim = claim(variable);
    opened->sim = opened->claim < 0 ? NULL : join_cable(variable, chains);
    if (!opened->sim) {
        rig_status status = opened->claim < 0 ? RIG_BUSY : RIG_UNPLUGGED;
        rig_close(opened);
        return status;
    }
    opened->rate_hz = hl_sim_get(opened->sim, (hl_sim_control){.quantity = HL_SIM_RATE_HZ});
    *board = opened;
    return RIG_OK;
}

void rig_close(rig_board *board)
{
    if (!board)
        return;
    hl_sim_close(board->sim);
    if (board->log >= 0)
        close(board->log);
    if (board->claim >= 0)
        close(board->claim);
    free(board);
}

static bool set_quantity(rig_board *board, hl_sim_quantity quantity, int direction, int chain,
                         double value)
{
    hl_error error;
    return hl_sim_set(board->sim, (hl_sim_control){quantity, direction, chain, 0}, value, &error);
}

bool rig_is_unplugged(rig_board *board)
{
    /* The generic virtual radio has no AGC, so this changes nothing. */
    return !set_quantity(board, HL_SIM_AGC, HL_SIM_RX, 0, 0);
}

void rig_log(rig_board *board, const char *format, ...)
{
    if (!board || board->log < 0)
        return;
    char line[TEXT_SIZE] = "";
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    (void)dprintf(board->log, "%s\n", line);
}

bool rig_set_rate(rig_board *board, double rate_hz)
{
    if (!set_quantity(board, HL_SIM_RATE_HZ, HL_SIM_RX, 0, rate_hz) ||
        !set_quantity(board, HL_SIM_RATE_HZ, HL_SIM_TX, 0, rate_hz))
        return false;
    board->origin_ticks = llround((double)board->origin_ticks * rate_hz / board->rate_hz);
    board->rate_hz = rate_hz;
    return true;
}

void rig_set_lo(rig_board *board, rig_direction direction, double frequency_hz)
{
    set_quantity(board, HL_SIM_FREQUENCY_HZ, (int)direction, 0, frequency_hz);
}

void rig_set_filter(rig_board *board, rig_direction direction, double width_hz)
{
    set_quantity(board, HL_SIM_FILTER_HZ, (int)direction, 0, width_hz);
}

void rig_set_mixer(rig_board *board, rig_direction direction, int chain, double offset_hz)
{
    board->converters[direction].mixer_hz[chain] = offset_hz;
}

void rig_set_gain(rig_board *board, rig_direction direction, int chain, double gain_db)
{
    set_quantity(board, HL_SIM_OVERALL_GAIN_DB, (int)direction, chain, gain_db);
}

static int64_t cable_now_ticks(rig_board *board)
{
    return SoapySDR_timeNsToTicks(hl_sim_hardware_time_ns(board->sim), board->rate_hz);
}

int64_t rig_now_ticks(rig_board *board)
{
    return cable_now_ticks(board) - board->origin_ticks;
}

void rig_set_now_ticks(rig_board *board, int64_t ticks)
{
    board->origin_ticks = cable_now_ticks(board) - ticks;
}

bool rig_start(rig_board *board, rig_direction direction, unsigned chain_mask)
{
    converter *side = &board->converters[direction];
    rig_stop(board, direction);
    for (int chain = 0; chain < RIG_MAX_CHAINS; chain++)
        if (chain_mask >> chain & 1)
            side->chains[side->chain_count++] = chain;
    if (direction == RIG_RX) {
        board->next_rx_ticks = board->loss_at_ticks = 0;
        board->stall_at_ticks =
            cable_now_ticks(board) + llround(board->stall_from_s * board->rate_hz);
    }
    hl_error error;
    return hl_sim_setup_stream(board->sim, (int)direction, HL_SIM_CS16, side->chains,
                               side->chain_count, &error) &&
           hl_sim_activate(board->sim, (int)direction, (hl_sim_stamp){0}, 0) == 0;
}

void rig_stop(rig_board *board, rig_direction direction)
{
    hl_sim_close_stream(board->sim, (int)direction);
    board->converters[direction].chain_count = 0;
}

static int16_t to_code(double value)
{
    return (int16_t)fmin(fmax(value, INT16_MIN), INT16_MAX);
}

static void run_mixers(rig_board *board, rig_direction direction, int count, int64_t ticks)
{
    converter *side = &board->converters[direction];
    for (int index = 0; index < side->chain_count; index++) {
        double turns = side->mixer_hz[side->chains[index]] / board->rate_hz;
        if (turns == 0)
            continue;
        turns = direction == RIG_TX ? turns : -turns;
        double complex step = cexp(2 * M_PI * I * turns);
        double complex phasor = cexp(2 * M_PI * I * fmod(turns * (double)ticks, 1));
        int16_t *codes = side->packet[index];
        for (int i = 0; i < 2 * count; i += 2, phasor *= step) {
            double complex mixed = (codes[i] + I * codes[i + 1]) * phasor;
            codes[i] = to_code(creal(mixed));
            codes[i + 1] = to_code(cimag(mixed));
        }
    }
}

static void stall_if_due(rig_board *board)
{
    if (!(board->stall_ms > 0) || board->next_rx_ticks < board->stall_at_ticks)
        return;
    usleep((useconds_t)(1e3 * board->stall_ms));
    board->stall_ms = 0;
}

/* Samples that found the queue full are lost, once those before them have been taken. */
static void overflow_if_due(rig_board *board, int queue_samples)
{
    int64_t next = board->next_rx_ticks;
    if (next && !board->loss_at_ticks && cable_now_ticks(board) - next > queue_samples)
        board->loss_at_ticks = next + queue_samples;
    if (!board->loss_at_ticks || next < board->loss_at_ticks)
        return;
    hl_sim_deactivate(board->sim, HL_SIM_RX);
    hl_sim_activate(board->sim, HL_SIM_RX, (hl_sim_stamp){0}, 0);
    board->next_rx_ticks = board->loss_at_ticks = 0;
    rig_log(board, "overflow");
}

/* Waits for a whole packet before it reads, so that a timeout takes nothing. */
static bool await_packet(rig_board *board, int count, double timeout_s)
{
    int64_t now = cable_now_ticks(board);
    int64_t first = board->next_rx_ticks ? board->next_rx_ticks : now;
    double wait_s = (double)(first + count - now) / board->rate_hz;
    if (wait_s <= timeout_s)
        return true;
    board->next_rx_ticks = first;
    usleep((useconds_t)(1e6 * timeout_s));
    return false;
}

static rig_status read_packet(rig_board *board, int count)
{
    enum { READ_TIMEOUT_US = 200000 };
    converter *side = &board->converters[RIG_RX];
    for (int done = 0; done < count;) {
        void *buffers[RIG_MAX_CHAINS] = {side->packet[0] + 2 * done, side->packet[1] + 2 * done};
        hl_sim_stamp stamp = {0};
        int result =
            hl_sim_read(board->sim, buffers, (size_t)(count - done), &stamp, READ_TIMEOUT_US);
        if (result == SOAPY_SDR_OVERFLOW) {
            board->loss_at_ticks = done = 0;
            rig_log(board, "overflow");
        } else if (result <= 0) {
            return result == SOAPY_SDR_STREAM_ERROR ? RIG_UNPLUGGED : RIG_TIMEOUT;
        } else {
            board->next_rx_ticks = SoapySDR_timeNsToTicks(stamp.time_ns, board->rate_hz) + result;
            done += result;
        }
    }
    return RIG_OK;
}

rig_status rig_receive(rig_board *board, int16_t *samples, int count, int queue_samples,
                       double timeout_s, int64_t *ticks)
{
    converter *side = &board->converters[RIG_RX];
    if (count > RIG_MAX_PACKET_SAMPLES)
        abort();
    stall_if_due(board);
    overflow_if_due(board, queue_samples);
    rig_status status =
        await_packet(board, count, timeout_s) ? read_packet(board, count) : RIG_TIMEOUT;
    if (status != RIG_OK)
        return status;
    *ticks = board->next_rx_ticks - count - board->origin_ticks;
    run_mixers(board, RIG_RX, count, *ticks);
    for (int index = 0; index < side->chain_count; index++)
        for (int i = 0; i < 2 * count; i++)
            samples[(i / 2 * side->chain_count + index) * 2 + i % 2] =
                (int16_t)(side->packet[index][i] & ~BELOW_12_BITS);
    return RIG_OK;
}

static bool cable_reports_late(rig_board *board)
{
    bool late = false;
    hl_sim_stamp stamp = {0};
    for (int code = 0; code != SOAPY_SDR_TIMEOUT && code != SOAPY_SDR_STREAM_ERROR;) {
        code = hl_sim_read_status(board->sim, HL_SIM_TX, &stamp, 0);
        late |= code == SOAPY_SDR_TIME_ERROR;
    }
    return late;
}

rig_status rig_transmit(rig_board *board, const int16_t *samples, int count, int64_t ticks,
                        double timeout_s)
{
    converter *side = &board->converters[RIG_TX];
    if (count > RIG_MAX_PACKET_SAMPLES)
        abort();
    for (int index = 0; index < side->chain_count; index++)
        for (int i = 0; i < 2 * count; i++)
            side->packet[index][i] =
                (int16_t)(samples[(i / 2 * side->chain_count + index) * 2 + i % 2] &
                          ~BELOW_12_BITS);
    int64_t first = ticks == RIG_AT_ONCE ? board->next_tx_ticks : ticks;
    run_mixers(board, RIG_TX, count, first);
    /* Each packet is a burst of its own, so that each is judged late or not by itself. */
    hl_sim_stamp stamp = {SOAPY_SDR_END_BURST, 0};
    if (ticks != RIG_AT_ONCE)
        stamp = (hl_sim_stamp){SOAPY_SDR_END_BURST | SOAPY_SDR_HAS_TIME,
                               SoapySDR_ticksToTimeNs(ticks + board->origin_ticks, board->rate_hz)};
    const void *buffers[RIG_MAX_CHAINS] = {side->packet[0], side->packet[1]};
    int result = hl_sim_write(board->sim, buffers, (size_t)count, &stamp, lround(1e6 * timeout_s));
    if (result < 0)
        return result == SOAPY_SDR_STREAM_ERROR ? RIG_UNPLUGGED : RIG_TIMEOUT;
    board->next_tx_ticks = first + count;
    return cable_reports_late(board) ? RIG_LATE : RIG_OK;
}
