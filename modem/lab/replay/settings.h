/*
 * A replay's configuration: what the user gave, then what the recording says, then what a survey
 * of its samples finds, then the defaults.
 */
#ifndef HL_MODEM_LAB_REPLAY_SETTINGS_H
#define HL_MODEM_LAB_REPLAY_SETTINGS_H

#include "modem/config/options.h"
#include "modem/lab/replay/survey.h"

/*
 * Afterwards the request and the playback's metadata agree, and name every value that is needed.
 * `scope` says which of them were only presumed.
 */
bool hl_replay_settle(hl_request *request, hl_playback *playback, hl_survey_scope *scope,
                      hl_error *error);

/* Replaces what was presumed by what was found. Returns the shift that the signal needs. */
double hl_replay_adopt(hl_config *config, hl_playback *playback, const hl_survey *survey);

#endif
