/* Turns a map and its blocks into the samples of a burst. */
#ifndef HL_MODEM_FRAME_WRITER_H
#define HL_MODEM_FRAME_WRITER_H

#include "harq/codebook.h"
#include "harq/sender.h"
#include "modem/frame/header.h"
#include "modem/frame/map.h"

typedef struct {
    hl_map *map; /* the writer may move verdicts from tiles into it, or cut what it cannot list */
    int max_symbols;
    int strength;
    bool has_brief_header;
    bool is_unusual; /* The map holds more than later ones need room for. */
    const hl_harq_sender *payloads[HL_MAX_STATIONS]; /* for each section */
    const hl_codebook_set *codebooks;
    double shift_subcarriers; /* of the whole burst */
    int backoff_db;
    double peak_reduction_db; /* by which the PAPR is lowered; 0 leaves the peaks alone */
    double boost_db;          /* of the mean power, into the room that this makes */
} hl_burst_plan;

typedef struct {
    int samples;
    int wanted_control_rows; /* for the full strength; the burst used the map's control_rows */
} hl_written_burst;

typedef struct hl_burst_writer hl_burst_writer;

hl_burst_writer *hl_burst_writer_create(const hl_numerology *numerology, hl_sender_id sender,
                                        hl_isa isa);
void hl_burst_writer_destroy(hl_burst_writer *writer);

/* The rows to schedule blocks on. Valid until the next call. */
hl_data_rows hl_burst_writer_rows(hl_burst_writer *writer, int max_symbols, const hl_map *map);

/* The burst ends as soon as its blocks allow. */
hl_written_burst hl_burst_write(hl_burst_writer *writer, const hl_burst_plan *plan,
                                float complex *const *samples);

#endif
