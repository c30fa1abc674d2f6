#include "radio/virtual/air.h"

#include <limits.h>
#include <linux/futex.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "phy/base/random.h"
#include "radio/virtual/segment.h"

static const uint64_t layout_version = 0x68617271736D0001U;
static const double roll_call_period_s = 0.05;
static const double wall_linger_s = 1;     /* how long a departed node's samples stay */
static const double max_catch_up_s = 0.25; /* limits how far a lone lockstep node catches up */

typedef enum { FREE, OPEN, RUNNING, DEPARTED } member_state;

typedef struct {
    member_state state;
    hl_sim_progress progress;
    hl_sim_terminal terminal;
    uint32_t generation;
    hl_sim_track_index track;
} member;

typedef struct {
    uint64_t version;
    int clock;
    double epoch_s;
    pthread_mutex_t lock; /* guards the rest, apart from the tracks; taken before a track's */
    uint32_t wakes;       /* the futex */
    uint64_t changes;
    double wake_at_s; /* the earliest promise that a sleeper is waiting for */
    double frontier_s;
    int starts;
    member members[HL_SIM_MAX_NODES];
} directory;

enum { DIRECTORY_BYTES = 1 << 21 };
_Static_assert(sizeof(directory) <= DIRECTORY_BYTES, "the tracks follow the directory");
static const size_t track_bytes = HL_SIM_TRACK_CODES * sizeof(uint32_t);

struct hl_sim_air {
    hl_sim_segment segment;
    directory *shared;
    hl_sim_track tracks[HL_SIM_MAX_NODES];
    int slot, side, expected_nodes;
    uint64_t identity;
    bool loopback, has_started;
    double next_roll_call_s;
    double pace_offset_s; /* air time less wall time while alone, else NaN */
};

double hl_sim_wall_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

struct timespec hl_sim_timespec(double seconds)
{
    seconds = fmax(seconds, 0);
    return (struct timespec){(time_t)seconds, (long)(1e9 * (seconds - floor(seconds)))};
}

void hl_sim_sleep(double seconds)
{
    struct timespec duration = hl_sim_timespec(seconds);
    if (seconds > 0)
        nanosleep(&duration, NULL);
}

uint64_t hl_sim_hash_name(uint64_t seed, const char *name)
{
    for (; *name; name++)
        seed = hl_seed_derive(seed, (uint8_t)*name);
    return hl_seed_derive(seed, 0);
}

static member *lock_self(const hl_sim_air *air)
{
    hl_sim_mutex_lock(&air->shared->lock);
    return &air->shared->members[air->slot];
}

static void unlock(const hl_sim_air *air)
{
    pthread_mutex_unlock(&air->shared->lock);
}

static void unlock_after_change(const hl_sim_air *air, double promise_s)
{
    directory *shared = air->shared;
    bool wake = shared->wake_at_s < INFINITY && promise_s >= shared->wake_at_s;
    shared->changes++;
    if (wake) {
        shared->wakes++;
        shared->wake_at_s = INFINITY;
    }
    unlock(air);
    if (wake)
        syscall(SYS_futex, &shared->wakes, FUTEX_WAKE, INT_MAX, NULL, NULL, 0);
}

static bool is_present(const member *node)
{
    return node->state == OPEN || node->state == RUNNING;
}

static double now_of(const directory *shared)
{
    return shared->clock == HL_SIM_WALL ? hl_sim_wall_s() - shared->epoch_s : shared->frontier_s;
}

/* The oldest time that a listener still needs of a slot's track; INFINITY if none is running. */
static double needed_s(const directory *shared, int slot)
{
    double needed = INFINITY;
    for (const member *node = shared->members; node < shared->members + HL_SIM_MAX_NODES; node++)
        if (node->state == RUNNING && node->terminal.side != shared->members[slot].terminal.side)
            needed = fmin(needed, node->progress.needs_s);
    return needed;
}

static void vacate(hl_sim_air *air, int slot)
{
    member *node = &air->shared->members[slot];
    node->generation = hl_sim_track_reset(&air->tracks[slot], 0, 0);
    node->terminal.chains = 0;
    hl_sim_segment_discard(&air->segment, air->tracks[slot].codes, track_bytes);
}

/* Detects killed nodes, and frees a departed node's slot once no listener needs its samples. */
static void call_roll(hl_sim_air *air)
{
    directory *shared = air->shared;
    for (int slot = 0; slot < HL_SIM_MAX_NODES; slot++) {
        member *node = &shared->members[slot];
        if (slot != air->slot && is_present(node) &&
            !hl_sim_segment_is_claimed(&air->segment, slot))
            node->state = DEPARTED;
        if (node->state == DEPARTED &&
            node->progress.sent_s < (shared->clock == HL_SIM_WALL ? now_of(shared) - wall_linger_s
                                                                  : needed_s(shared, slot))) {
            vacate(air, slot);
            node->state = FREE;
        }
    }
}

static int choose_side(const directory *shared)
{
    for (int slot = 0; slot < HL_SIM_MAX_NODES; slot++)
        if (is_present(&shared->members[slot]) &&
            shared->members[slot].terminal.side == HL_SIM_BASE)
            return HL_SIM_STATION;
    return HL_SIM_BASE;
}

/* Nodes of the same name need different identities, or they would share noise and fading. */
static uint64_t choose_identity(const directory *shared, const hl_sim_options *options)
{
    uint64_t identity = hl_sim_hash_name((uint64_t)options->side, options->node);
    for (int slot = 0; slot < HL_SIM_MAX_NODES; slot++)
        if (is_present(&shared->members[slot]) &&
            shared->members[slot].terminal.identity == identity) {
            identity++;
            slot = -1;
        }
    return identity;
}

static bool claim_slot(hl_sim_air *air, member_state state)
{
    for (int slot = 0; slot < HL_SIM_MAX_NODES; slot++)
        if (air->shared->members[slot].state == state &&
            hl_sim_segment_claim(&air->segment, slot)) {
            air->slot = slot;
            return true;
        }
    return false;
}

static bool enrol(hl_sim_air *air, hl_sim_options *options, hl_error *error)
{
    directory *shared = air->shared;
    if (options->clock != HL_SIM_UNSET && options->clock != shared->clock)
        return hl_refuse(error,
                         "harqsim: air=%s already runs on clock=%s; use that clock or another air",
                         options->air, shared->clock == HL_SIM_WALL ? "wall" : "lockstep");
    call_roll(air);
    if (!claim_slot(air, FREE) && !claim_slot(air, DEPARTED))
        return hl_fail(error, "harqsim: air=%s is full with %d nodes; close one or use another air",
                       options->air, HL_SIM_MAX_NODES);
    options->clock = shared->clock;
    if (options->side == HL_SIM_UNSET)
        options->side = choose_side(shared);
    air->side = options->side;
    air->identity = choose_identity(shared, options);
    vacate(air, air->slot);
    member *self = &shared->members[air->slot];
    self->terminal = (hl_sim_terminal){.identity = air->identity, .side = air->side};
    self->progress = (hl_sim_progress){0};
    self->state = OPEN;
    return true;
}

static bool found_air(hl_sim_air *air, int clock, hl_error *error)
{
    directory *shared = air->shared;
    if (!hl_sim_segment_commit(&air->segment, shared, sizeof *shared, error))
        return false;
    shared->clock = clock == HL_SIM_UNSET ? HL_SIM_WALL : clock;
    shared->epoch_s = hl_sim_wall_s();
    shared->wake_at_s = INFINITY;
    hl_sim_mutex_init(&shared->lock);
    for (int slot = 0; slot < HL_SIM_MAX_NODES; slot++)
        hl_sim_mutex_init(&shared->members[slot].track.lock);
    return true;
}

static bool enter(hl_sim_air *air, hl_sim_options *options, hl_error *error)
{
    air->shared = air->segment.memory;
    uint32_t *codes = (uint32_t *)air->segment.memory + DIRECTORY_BYTES / sizeof *codes;
    for (int slot = 0; slot < HL_SIM_MAX_NODES; slot++, codes += HL_SIM_TRACK_CODES)
        air->tracks[slot] = (hl_sim_track){&air->shared->members[slot].track, codes,
                                           HL_SELECT_KERNELS(hl_sim_converters, hl_isa_best())};
    if (air->segment.fresh && !found_air(air, options->clock, error))
        return false;
    hl_sim_mutex_lock(&air->shared->lock);
    bool enrolled = enrol(air, options, error);
    unlock(air);
    return enrolled;
}

hl_sim_air *hl_sim_air_join(hl_sim_options *options, hl_error *error)
{
    hl_sim_air *air = hl_allocate(1, sizeof *air);
    if (!air) {
        hl_fail(error, "harqsim is out of memory");
        return NULL;
    }
    air->slot = HL_SIM_UNSET;
    air->loopback = options->loopback;
    air->expected_nodes = options->nodes;
    air->pace_offset_s = NAN;
    if (hl_sim_segment_open(&air->segment, options->air, layout_version ^ sizeof(directory) << 16,
                            DIRECTORY_BYTES + HL_SIM_MAX_NODES * track_bytes, error)) {
        if (enter(air, options, error)) {
            hl_sim_segment_release_door(&air->segment);
            return air;
        }
        hl_sim_segment_close(&air->segment);
    }
    free(air);
    return NULL;
}

void hl_sim_air_leave(hl_sim_air *air)
{
    lock_self(air)->state = DEPARTED;
    unlock_after_change(air, INFINITY);
    hl_sim_segment_close(&air->segment);
    free(air);
}

uint64_t hl_sim_air_identity(const hl_sim_air *air)
{
    return air->identity;
}

double hl_sim_air_now_s(hl_sim_air *air)
{
    if (air->shared->clock == HL_SIM_WALL)
        return now_of(air->shared);
    lock_self(air);
    double now_s = now_of(air->shared);
    unlock(air);
    return now_s;
}

double hl_sim_air_start(hl_sim_air *air, double from_s)
{
    member *self = lock_self(air);
    double now_s = fmax(from_s, now_of(air->shared));
    self->state = RUNNING;
    self->progress.now_s = self->progress.promise_s = self->progress.needs_s = now_s;
    air->shared->starts += !air->has_started && air->shared->starts < INT_MAX;
    air->has_started = true;
    air->pace_offset_s = NAN;
    unlock_after_change(air, INFINITY);
    return now_s;
}

void hl_sim_air_stop(hl_sim_air *air)
{
    lock_self(air)->state = OPEN;
    unlock_after_change(air, INFINITY);
}

static double paced_time_s(hl_sim_air *air, double wall_s, double now_s)
{
    if (isnan(air->pace_offset_s))
        air->pace_offset_s = air->shared->frontier_s - wall_s;
    air->pace_offset_s = fmin(air->pace_offset_s, now_s + max_catch_up_s - wall_s);
    return wall_s + air->pace_offset_s;
}

static hl_sim_outlook lockstep_outlook(hl_sim_air *air, double wall_s, double now_s)
{
    directory *shared = air->shared;
    if (shared->starts < air->expected_nodes)
        return (hl_sim_outlook){.covered_s = -INFINITY, .needed_s = -INFINITY};
    hl_sim_outlook outlook = {.covered_s = INFINITY, .needed_s = needed_s(shared, air->slot)};
    /* With no listener yet, the track keeps what one that joined now would hear. */
    if (air->loopback || outlook.needed_s == INFINITY)
        outlook.needed_s = fmin(outlook.needed_s, shared->members[air->slot].progress.needs_s);
    for (int slot = 0; slot < HL_SIM_MAX_NODES; slot++)
        if (slot != air->slot && shared->members[slot].state == RUNNING)
            outlook.covered_s = fmin(outlook.covered_s, shared->members[slot].progress.promise_s);
    outlook.paced = outlook.covered_s == INFINITY && !air->loopback;
    if (outlook.paced)
        outlook.covered_s = paced_time_s(air, wall_s, now_s);
    else
        air->pace_offset_s = NAN;
    shared->frontier_s = fmax(shared->frontier_s, fmin(now_s, outlook.covered_s));
    return outlook;
}

hl_sim_outlook hl_sim_air_report(hl_sim_air *air, const hl_sim_progress *progress)
{
    directory *shared = air->shared;
    double wall_s = hl_sim_wall_s();
    member *self = lock_self(air);
    bool changed = progress->promise_s != self->progress.promise_s ||
                   progress->needs_s != self->progress.needs_s ||
                   progress->now_s != self->progress.now_s;
    self->progress = *progress;
    if (wall_s >= air->next_roll_call_s) {
        air->next_roll_call_s = wall_s + roll_call_period_s;
        call_roll(air);
    }
    hl_sim_outlook outlook = {.covered_s = wall_s - shared->epoch_s, .paced = true};
    if (shared->clock == HL_SIM_LOCKSTEP)
        outlook = lockstep_outlook(air, wall_s, progress->now_s);
    outlook.changes = shared->changes + changed;
    if (changed)
        unlock_after_change(air, progress->promise_s);
    else
        unlock(air);
    return outlook;
}

void hl_sim_air_wait(hl_sim_air *air, const hl_sim_outlook *outlook, double wanted_s,
                     double timeout_s)
{
    directory *shared = air->shared;
    timeout_s = fmin(timeout_s, roll_call_period_s);
    if (outlook->paced && wanted_s > outlook->covered_s)
        timeout_s = fmin(timeout_s, wanted_s - outlook->covered_s);
    if (shared->clock == HL_SIM_WALL) {
        hl_sim_sleep(timeout_s);
        return;
    }
    lock_self(air);
    bool current = shared->changes == outlook->changes;
    uint32_t wakes = shared->wakes;
    if (current)
        shared->wake_at_s = fmin(shared->wake_at_s, wanted_s);
    unlock(air);
    struct timespec duration = hl_sim_timespec(timeout_s);
    if (current)
        syscall(SYS_futex, &shared->wakes, FUTEX_WAIT, wakes, &duration, NULL, 0);
}

bool hl_sim_air_reserve(hl_sim_air *air, const hl_sim_terminal *terminal, int *capacity,
                        hl_error *error)
{
    const hl_sim_track *track = &air->tracks[air->slot];
    *capacity = hl_min(*capacity, HL_SIM_TRACK_CODES / terminal->chains);
    size_t bytes = (size_t)*capacity * (size_t)terminal->chains * sizeof *track->codes;
    lock_self(air);
    vacate(air, air->slot);
    unlock(air);
    if (!hl_sim_segment_commit(&air->segment, track->codes, bytes, error))
        return false;
    member *self = lock_self(air);
    self->generation = hl_sim_track_reset(track, terminal->chains, *capacity);
    self->terminal = *terminal;
    unlock(air);
    return true;
}

void hl_sim_air_retune(hl_sim_air *air, double frequency_hz, double passband_hz)
{
    member *self = lock_self(air);
    self->terminal.frequency_hz = frequency_hz;
    self->terminal.passband_hz = passband_hz;
    unlock(air);
}

const hl_sim_track *hl_sim_air_track(const hl_sim_air *air)
{
    return &air->tracks[air->slot];
}

void hl_sim_air_emitters(hl_sim_air *air, hl_sim_emitter emitters[HL_SIM_MAX_NODES])
{
    lock_self(air);
    for (int slot = 0; slot < HL_SIM_MAX_NODES; slot++) {
        const member *node = &air->shared->members[slot];
        emitters[slot] = (hl_sim_emitter){node->terminal, node->generation, air->tracks[slot]};
        if (slot == air->slot ? !air->loopback : node->terminal.side == air->side)
            emitters[slot].terminal.chains = 0;
    }
    unlock(air);
}
