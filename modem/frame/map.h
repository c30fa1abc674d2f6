/* The map: all that a burst says about itself, and its feedback for the other end. */
#ifndef HL_MODEM_FRAME_MAP_H
#define HL_MODEM_FRAME_MAP_H

#include "harq/cqi.h"
#include "harq/schedule.h"
#include "harq/statistics.h"
#include "modem/config/config.h"
#include "modem/frame/timing.h"
#include "phy/ofdm/preamble.h"

enum {
    HL_SESSION_BITS = 16,
    HL_MAX_MAP_REPORTS = 15,
    HL_MAX_MAP_VERDICTS = 2 * HL_MAX_BURST_BLOCKS,
    /* The strength of control, in half subcarriers for each of its bits. */
    HL_MIN_STRENGTH = 2,
    HL_MAX_STRENGTH = 24,
    HL_MAX_TILE_VERDICTS = 1024,
    HL_MAX_TURN_BURSTS = 256,
    HL_MAX_WAIT_MS = 2047,
    HL_TRIM_STEP_HZ = 10,
    HL_MAX_TRIM_STEPS = 2047,
    HL_MAX_BACKOFF_DB = 40,
    HL_SHED_STEPS = 64,
};

/* The HARQ feedback (ACK or NACK for each block) on one burst. */
typedef struct {
    int burst_number, verdict_count;
} hl_burst_report;

/* Mean SINR so far for one scheme and transmission, so that the sender can show it too. */
typedef struct {
    int streams; /* 0: no report */
    hl_scheme scheme;
    int number;
    hl_sinr_sample mean;
} hl_sinr_report;

typedef enum { HL_CQI_NONE, HL_CQI_WIDEBAND, HL_CQI_SUBBANDS } hl_cqi_detail;

/* What one end asks of the other, and tells it of the channel. */
typedef struct {
    int strength;
    int shed_steps; /* this many in HL_SHED_STEPS of a burst's rows are to get no new blocks */
    bool pairs_asked;
    bool ici_cancel_wanted; /* in this burst */
    hl_band_precoders band_precoders;
    uint8_t ranks_wanted; /* as bits from rank 1: precoders and their SINR, beside those in use */
    uint8_t codebook_tag; /* of the built-in codebook for those */
    hl_cqi_detail quality_wanted;
    hl_cqi quality;
} hl_requests;

/* Ranging corrections. The base sends those that it wants, and the station those that it used. */
typedef struct {
    int advance_samples;
    int trim_steps; /* of frequency, beyond the station's own correction */
    int backoff_db;
} hl_corrections;

/* For radios that take turns instead of sharing each frame. */
typedef struct {
    bool active;
    int index, remaining; /* the bursts of this turn before this one, and at most after it */
    int wait_ms; /* to let pass before answering, while the sender's radio switches to receive */
} hl_turn;

/* One station's part of a map. */
typedef struct {
    int station; /* the base's number for it, from 0 */
    int subchannel;
    uint32_t station_session; /* in a downlink map: who has that number */
    hl_corrections corrections;
    hl_requests requests;
    hl_sinr_report sinr;
    int report_count;
    hl_burst_report reports[HL_MAX_MAP_REPORTS];
    hl_verdict verdicts[HL_MAX_MAP_VERDICTS]; /* report after report */
    hl_schedule schedule;
} hl_section;

typedef struct {
    int version;                       /* of the air interface, which the header carries */
    int newest_version;                /* that the sender can speak */
    char call_sign[HL_CALL_SIGN_SIZE]; /* empty: none; a foreign character is read as ? */
    uint32_t session;
    int burst_number;
    hl_frame_timing frame; /* an uplink map has the timing that its burst followed */
    hl_turn turn;
    int demand_subframes;     /* that the sender's real data could use; 0 without any */
    int least_uplink_symbols; /* that a station's burst needs; 0 if the map does not say */
    hl_row_order order;
    int control_rows; /* set aside for header, map and tiles; an even number */
    int tile_repeats;
    int section_count; /* an uplink map has one */
    hl_section sections[HL_MAX_STATIONS];
} hl_map;

static inline int hl_max_advance_samples(int version)
{
    return version >= 2 ? 65535 : 16383;
}

int hl_section_verdict_count(const hl_section *section);

/* The identity that masks the CRCs of a section's blocks; it differs by station and by run. */
static inline uint32_t hl_section_session(uint32_t session, int station, hl_direction direction)
{
    return direction == HL_DOWNLINK ? session | (uint32_t)station << HL_SESSION_BITS : session;
}

/* One past the last data row that any block uses. */
int hl_map_end_row(const hl_map *map);

/* Whether any block goes as antipodal pairs. */
bool hl_map_has_pairs(const hl_map *map);

/* Lists the verdicts that travel as tiles, in channel order. Any excess moves into the map. */
int hl_map_tile_verdicts(hl_map *map, hl_verdict *verdicts[HL_MAX_TILE_VERDICTS]);

/* The rows that `tile_verdicts` verdicts take as tiles. */
int hl_tile_rows(int tile_verdicts, int repeats);

/* Returns the bits used, or -1 if they do not fit. `bytes` must be zeroed. */
int hl_map_write(hl_map *map, hl_direction direction, uint8_t *bytes, int size);

/*
 * False for anything malformed. On success every format is sound, and a section's blocks do not
 * overlap and lie within HL_MAX_BURST_ROWS. Verdicts that travel as tiles read as silence.
 */
bool hl_map_read(hl_map *map, int version, hl_direction direction, int tx_antennas, uint8_t *bytes,
                 int size);

#endif
