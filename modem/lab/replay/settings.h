/* A replay's configuration: what the user gave, then what the recording says, then the defaults. */
#ifndef HL_MODEM_LAB_REPLAY_SETTINGS_H
#define HL_MODEM_LAB_REPLAY_SETTINGS_H

#include "modem/config/options.h"
#include "radio/recording/reader.h"

/* Afterwards the request and the playback's metadata agree, and name every value that is needed. */
bool hl_replay_settle(hl_request *request, hl_playback *playback, hl_error *error);

#endif
