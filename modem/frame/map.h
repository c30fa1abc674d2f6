/* The map: all that a burst says about itself, and its feedback for the other end. */
#ifndef HL_MODEM_FRAME_MAP_H
#define HL_MODEM_FRAME_MAP_H

#include "harq/schedule.h"
#include "harq/statistics.h"
#include "modem/frame/timing.h"
#include "phy/ofdm/preamble.h"

enum {
    HL_SESSION_BITS = 16,
    HL_MAX_MAP_REPORTS = 3,
    HL_MAX_MAP_VERDICTS = 2 * HL_MAX_BURST_BLOCKS,
    /* The strength of control, in half subcarriers for each of its bits. */
    HL_MIN_STRENGTH = 3,
    HL_MAX_STRENGTH = 24,
};

/* The verdicts on one burst. */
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

/* What one end asks of the other. */
typedef struct {
    int strength;
    bool pairs_asked;
    hl_precoders band_precoders;
} hl_requests;

typedef struct {
    uint32_t session;
    int burst_number;
    hl_frame_timing frame; /* an uplink map has only the length */
    hl_row_order order;
    int control_rows; /* set aside for header, map and tiles; an even number */
    int tile_repeats;
    hl_requests requests;
    hl_sinr_report sinr;
    int report_count;
    hl_burst_report reports[HL_MAX_MAP_REPORTS];
    hl_verdict verdicts[HL_MAX_MAP_VERDICTS]; /* report after report */
    hl_schedule schedule;
} hl_map;

int hl_map_verdict_count(const hl_map *map);

/* The rows that `tile_verdicts` verdicts take as tiles. */
int hl_tile_rows(int tile_verdicts, int repeats);

/* Returns the bits used, or -1 if they do not fit. `bytes` must be zeroed. */
int hl_map_write(hl_map *map, hl_direction direction, uint8_t *bytes, int size);

/*
 * False for anything malformed. On success every format is sound, and the blocks do not overlap
 * and lie within HL_MAX_BURST_ROWS. Verdicts that travel as tiles read as silence.
 */
bool hl_map_read(hl_map *map, hl_direction direction, int tx_antennas, uint8_t *bytes, int size);

#endif
