/*
 * One node's membership of a medium: who else is there, what time it is, and waiting for them.
 * Times are seconds of air time. The caller serialises all calls but hl_sim_air_wait().
 */
#ifndef HL_RADIO_VIRTUAL_AIR_H
#define HL_RADIO_VIRTUAL_AIR_H

#include "radio/virtual/crystal.h"
#include "radio/virtual/options.h"
#include "radio/virtual/track.h"

enum { HL_SIM_MAX_NODES = 16 };

typedef struct hl_sim_air hl_sim_air;

/* One end of a path through the air. */
typedef struct {
    uint64_t identity; /* follows from the node's name and side, so that it repeats */
    int side, chains;
    double rate_hz, frequency_hz;
    double passband_hz; /* at most the rate */
    hl_sim_crystal crystal;
} hl_sim_terminal;

typedef struct {
    hl_sim_terminal terminal; /* no chains if there is nothing to hear */
    uint32_t generation;
    hl_sim_track track;
} hl_sim_emitter;

typedef struct {
    double now_s;     /* how far this node has asked to go */
    double promise_s; /* it will start no transmission before this time */
    double needs_s;   /* it no longer needs samples sent before this time */
    double sent_s;    /* where its last burst ends */
} hl_sim_progress;

typedef struct {
    double covered_s; /* no node can still transmit before this time */
    double needed_s;  /* some node still needs what is sent from here on */
    bool paced;       /* covered_s moves with the wall clock */
    uint64_t changes;
} hl_sim_outlook;

/* Fills in the side and the clock where the options leave them open. */
hl_sim_air *hl_sim_air_join(hl_sim_options *options, hl_error *error);
void hl_sim_air_leave(hl_sim_air *air);
uint64_t hl_sim_air_identity(const hl_sim_air *air);

/* On the lockstep clock, the furthest that any node has come. */
double hl_sim_air_now_s(hl_sim_air *air);

/* From start to stop, lockstep peers wait for this node. Start returns the time, >= `from_s`. */
double hl_sim_air_start(hl_sim_air *air, double from_s);
void hl_sim_air_stop(hl_sim_air *air);

hl_sim_outlook hl_sim_air_report(hl_sim_air *air, const hl_sim_progress *progress);

/* May return early. A `wanted_s` of -INFINITY waits for any change. */
void hl_sim_air_wait(hl_sim_air *air, const hl_sim_outlook *outlook, double wanted_s,
                     double timeout_s);

/* Empties this node's track and makes room in it; the capacity may come out smaller. */
bool hl_sim_air_reserve(hl_sim_air *air, const hl_sim_terminal *terminal, int *capacity,
                        hl_error *error);
void hl_sim_air_retune(hl_sim_air *air, double frequency_hz, double passband_hz);
const hl_sim_track *hl_sim_air_track(const hl_sim_air *air);

/* Fills an emitter for each slot. Those that this node does not hear have no chains. */
void hl_sim_air_emitters(hl_sim_air *air, hl_sim_emitter emitters[HL_SIM_MAX_NODES]);

double hl_sim_wall_s(void);
struct timespec hl_sim_timespec(double seconds);
void hl_sim_sleep(double seconds);
uint64_t hl_sim_hash_name(uint64_t seed, const char *name);

#endif
