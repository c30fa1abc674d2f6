/* Goes through a capture until it finds a signal, and tells its place, its shape and its level. */
#ifndef HL_MODEM_LAB_REPLAY_SURVEY_H
#define HL_MODEM_LAB_REPLAY_SURVEY_H

#include "modem/config/config.h"
#include "modem/lab/replay/capture/playback.h"

enum { HL_PROFILES = 5 };

typedef struct {
    double profile_mhz, capture_rate_hz;
} hl_capture_shape;

/* What neither the user nor the file has ruled out. With no shapes, only the level is measured. */
typedef struct {
    int shape_count;
    hl_capture_shape shapes[HL_PROFILES];
    bool any_prefix;
    double wanted_hz; /* from the centre: of several links, the one nearest to it is taken */
} hl_survey_scope;

typedef enum {
    HL_SURVEY_NOTHING,
    HL_SURVEY_PREAMBLES, /* but no map passed: another network's, perhaps */
    HL_SURVEY_SIGNAL,
} hl_survey_finding;

typedef struct {
    hl_survey_finding finding;
    hl_capture_shape shape;
    int prefix_divisor;
    bool is_one_way;
    double offset_hz;         /* from the capture's first centre */
    bool has_close_neighbour; /* which a selective filter is worth its ringing for */
    double other_offset_hz;   /* of a link that is further from the place wanted; NAN: none */
    float gain;   /* that brings the samples near full scale; 1 unless they are far from it */
    bool gave_up; /* on a pipe, before its end */
} hl_survey;

/* Leaves the playback at its start. */
bool hl_survey_capture(hl_survey *survey, hl_playback *playback, const hl_survey_scope *scope,
                       const hl_config *config, hl_error *error);

#endif
