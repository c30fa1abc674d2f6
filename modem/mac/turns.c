#include "modem/mac/turns.h"

enum { ASKING_BURSTS = 16, CLOSING_BURSTS = 2, MIN_TURN_BURSTS = 20 };

/* Users report up to this long for a HackRF to turn round. The wait then falls to what is needed.
 */
#define FIRST_WAIT_S 0.3
#define SAFE_WAIT_S 0.7 /* after an answer was missed, for the slowest radios */
#define MAX_WAIT_S 1.5
#define ANSWER_DELAY_S 1.3 /* The other radio may take this long to turn round. */
#define SPARE_LISTENING_S 0.02
#define TURN_PER_OVERHEAD 6.0
#define MAX_TURN_S 1.5
#define FIRST_TURN_S 0.2 /* It doubles with each exchange, since the first carry no data. */
#define RETURN_TO_FRAMES_S 10.0

void hl_turns_init(hl_turns *turns, bool is_base)
{
    /* A radio that can share frames hears while it sends, and so needs no wait. */
    *turns = (hl_turns){.is_base = is_base, .due_s = INFINITY, .overhead_s = SAFE_WAIT_S};
}

void hl_turns_require(hl_turns *turns)
{
    turns->required = turns->active = true;
    turns->wait_s = fmax(turns->wait_s, FIRST_WAIT_S);
    if (turns->is_base)
        turns->due_s = 0;
}

static void wait_longer(hl_turns *turns)
{
    turns->wait_s = fmin(fmax(1.5 * turns->wait_s, SAFE_WAIT_S), MAX_WAIT_S);
}

/* Whether more bursts have passed since the last one heard than its turn could still have had. */
static bool follows_unheard_turn(const hl_turns *turns, const hl_map *map)
{
    int first = map->burst_number - map->turn.index;
    int passed = (first - turns->heard_number - 1 + 2 * HL_BURST_NUMBERS) % HL_BURST_NUMBERS;
    return turns->has_heard && passed > turns->heard_remaining;
}

/* From the first burst heard of an answer, learns whether the other end could start sooner. */
static void adjust_wait(hl_turns *turns, const hl_turn *turn, double start_s, double frame_s)
{
    double early_s = start_s - turn->index * frame_s - turns->listening_since_s;
    if (turn->index >= HL_TURN_LEAD_IN_BURSTS) {
        turns->wait_s = turns->least_wait_s =
            fmin(turns->wait_s + turn->index * frame_s, MAX_WAIT_S);
    } else {
        turns->least_wait_s *= 0.98;
        turns->wait_s =
            fmax(turns->wait_s - 0.7 * (early_s - SPARE_LISTENING_S), turns->least_wait_s);
    }
    turns->wait_s = fmin(turns->wait_s, MAX_WAIT_S);
    turns->overhead_s = fmax(turns->wait_s, early_s) + turn->wait_ms / 1000.0;
}

void hl_turns_hear(hl_turns *turns, const hl_map *map, double start_s, double frame_s)
{
    const hl_turn *turn = &map->turn;
    if (turns->speaking)
        return;
    turns->last_heard_s = start_s;
    if (!turn->active) {
        turns->active = turns->required;
        turns->has_heard = false;
        /* What was heard just after asking may have been sent before the base could know. */
        if (turns->required && !turns->is_base && turns->due_s == INFINITY) {
            turns->asking = true;
            turns->due_s =
                turns->listening_since_s > 0 ? turns->listening_since_s + ANSWER_DELAY_S : start_s;
        }
        return;
    }
    if (turns->active && !turns->answered && !turns->asking && turns->listening_since_s > 0) {
        /* A base speaks again when it gets no answer. That long silence is no time to spare. */
        if (!turns->is_base && follows_unheard_turn(turns, map))
            wait_longer(turns);
        else
            adjust_wait(turns, turn, start_s, frame_s);
    }
    turns->other_has_data = (turns->answered && turns->other_has_data) || map->demand_subframes > 0;
    turns->has_heard = true;
    turns->heard_number = map->burst_number;
    turns->heard_remaining = turn->remaining;
    turns->active = turns->answered = true;
    turns->asking = false;
    turns->due_s = start_s + (turn->remaining + 1) * frame_s + turn->wait_ms / 1000.0;
}

static double longest_turn_s(const hl_turns *turns)
{
    return fmin(TURN_PER_OVERHEAD * turns->overhead_s, MAX_TURN_S);
}

double hl_turns_cycle_s(const hl_turns *turns)
{
    return 2 * longest_turn_s(turns) + turns->overhead_s;
}

bool hl_turns_begin(hl_turns *turns, double now_s, double frame_s)
{
    if (turns->active && !turns->required && !turns->speaking &&
        now_s - turns->last_heard_s > RETURN_TO_FRAMES_S)
        hl_turns_init(turns, turns->is_base);
    if (!turns->active || turns->barred || turns->speaking || now_s < turns->due_s)
        return false;
    if (!turns->answered && turns->listening_since_s > 0)
        wait_longer(turns);
    double grown_s = ldexp(FIRST_TURN_S, turns->exchanges);
    int bursts = (int)(fmin(longest_turn_s(turns), grown_s) / frame_s);
    turns->exchanges += turns->answered && grown_s < MAX_TURN_S;
    turns->speaking = turns->more_to_say = true;
    turns->index = 0;
    turns->remaining =
        turns->asking ? ASKING_BURSTS : hl_clamp(bursts, MIN_TURN_BURSTS, HL_MAX_TURN_BURSTS);
    return true;
}

bool hl_turns_have_time_to_spare(const hl_turns *turns)
{
    /* The other end can show its data only once it has joined, which takes one exchange. */
    return turns->exchanges > 1 && !turns->other_has_data;
}

bool hl_turns_next_burst(hl_turns *turns, hl_turn *turn)
{
    if (!turns->speaking || turns->remaining == 0)
        return false;
    if (!turns->more_to_say && !turns->asking && turns->index > HL_TURN_LEAD_IN_BURSTS)
        turns->remaining = hl_min(turns->remaining, CLOSING_BURSTS);
    *turn = (hl_turn){.active = true,
                      .index = turns->index++,
                      .remaining = --turns->remaining,
                      .wait_ms = (int)(1000 * turns->wait_s)};
    return true;
}

void hl_turns_end(hl_turns *turns, double now_s)
{
    turns->speaking = turns->answered = false;
    turns->listening_since_s = fmax(now_s, 1e-9);
    turns->due_s = turns->is_base ? now_s + turns->wait_s + ANSWER_DELAY_S : INFINITY;
}

double hl_turns_patience_s(const hl_turns *turns)
{
    return 2 * (turns->wait_s + ANSWER_DELAY_S) + MAX_WAIT_S;
}
