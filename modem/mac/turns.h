/*
 * Turn-taking, for radios that cannot send at a set time or cannot hear while they send.
 *
 * A turn is a run of bursts, each of which says how many more may follow. The other end answers
 * when they have passed, after a wait that the speaker asks for and learns from what it then hears.
 * Times here are seconds of listening: what passes in between cannot be known from samples.
 */
#ifndef HL_MODEM_MAC_TURNS_H
#define HL_MODEM_MAC_TURNS_H

#include "modem/frame/map.h"

/* The first bursts of a turn carry nothing, in case the other end listens a little late. */
enum { HL_TURN_LEAD_IN_BURSTS = 3 };

typedef struct {
    bool is_base;
    bool required; /* This node's own radio needs turns. */
    bool active;
    bool barred; /* The base that was last heard cannot change to turns. */
    bool speaking;
    bool more_to_say; /* The speaker clears it to cut its turn short. */
    bool asking;      /* this turn only asks a base that shares frames to take turns instead */
    bool answered;    /* the other end has been heard since this node's last turn */
    double due_s;     /* when to speak next; INFINITY for a station that has not been spoken to */
    double listening_since_s, last_heard_s;
    double wait_s, least_wait_s;
    double overhead_s; /* about how long a change of turns takes */
    int exchanges;     /* turns that followed an answer, counted until they are of full length */
    int index, remaining;
    bool other_has_data; /* Its last turn carried real data, which awaits an answer. */
    bool has_heard;      /* a burst of a turn, with this number and so many to follow */
    int heard_number, heard_remaining;
} hl_turns;

void hl_turns_init(hl_turns *turns, bool is_base);
void hl_turns_require(hl_turns *turns);

/* For each burst from the other end; `start_s` is when it began. */
void hl_turns_hear(hl_turns *turns, const hl_map *map, double start_s, double frame_s);

/* Starts this node's turn, if it is due. */
bool hl_turns_begin(hl_turns *turns, double now_s, double frame_s);

/* Whether test traffic may keep this turn going. */
bool hl_turns_have_time_to_spare(const hl_turns *turns);

/* False once the turn is over. */
bool hl_turns_next_burst(hl_turns *turns, hl_turn *turn);
void hl_turns_end(hl_turns *turns, double now_s);

/* About how long both ends take for a turn each. */
double hl_turns_cycle_s(const hl_turns *turns);

/* The longest that the other end may stay silent although the link is sound. */
double hl_turns_patience_s(const hl_turns *turns);

#endif
