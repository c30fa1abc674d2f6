/* Plays a recording to a node that only listens, as fast as the CPU allows. */
#ifndef HL_MODEM_LAB_REPLAY_REPLAY_H
#define HL_MODEM_LAB_REPLAY_REPLAY_H

#include "modem/config/options.h"
#include "modem/link/run.h"

typedef struct hl_replay hl_replay;

/* The request's operand names the file. Its config takes on what the recording says. */
hl_replay *hl_replay_open(hl_request *request, hl_error *error);
void hl_replay_destroy(hl_replay *replay);

/* A step waits for a pipe's samples only until `must_stop` returns true. */
void hl_replay_set_stop_check(hl_replay *replay, bool (*must_stop)(void));

/* Decodes a little more, or waits briefly for a slow output. False once there is no more to do. */
bool hl_replay_step(hl_replay *replay);

void hl_replay_get_status(hl_replay *replay, hl_run_status *status);
bool hl_replay_next_notice(hl_replay *replay, char *text, size_t size);

/*
 * Whether the file lacks a block that mmse-pic might decode, and both the recording and the output
 * can start again. Ask before hl_replay_finish.
 */
bool hl_replay_merits_second_try(const hl_replay *replay);

/* Ends the transfers. False, with the cause, if reading failed or a file asked for is not whole. */
bool hl_replay_finish(hl_replay *replay, hl_error *error);

#endif
