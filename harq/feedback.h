/* HARQ feedback: the receiver's verdict on each block, and the tile waveform that can carry it. */
#ifndef HL_HARQ_FEEDBACK_H
#define HL_HARQ_FEEDBACK_H

#include "harq/format.h"
#include "phy/base/random.h"

typedef enum { HL_OUTCOME_NACK, HL_OUTCOME_ACK, HL_OUTCOME_SILENCE } hl_outcome;

typedef struct {
    uint8_t outcome;        /* hl_outcome */
    bool by_tiles;          /* carried by the tile waveform, not in the coded map */
    uint8_t alternative;    /* the pattern that stc-adaptive should use next */
    hl_precoders precoders; /* to use next; with a count of 0, the last ones stay */
} hl_verdict;

/* Loses or misreads a verdict with the given probabilities, for experiments. */
void hl_verdict_impair(hl_verdict *verdict, double loss, double error, hl_random *random);

/*
 * The 802.16e ACK channel: three tiles of eight subcarriers, each one of eight orthogonal vectors.
 * Two channels share three rows, and a channel's tiles lie on different rows.
 */
enum { HL_TILES = 3, HL_TILE_LANES = 8, HL_CHANNELS_PER_ROW = HL_ROW_LANES / HL_TILE_LANES };

/* Writes one half of HL_TILES * `repeats` rows; silence is zeros. */
void hl_tiles_put(const hl_verdict *verdict, int half, int repeats, hl_symbols *rows);

/* Sets the likeliest of ACK and that many NACKs, and returns its log-likelihood over silence. */
float hl_tiles_choose(const hl_estimates *rows, int half, int repeats, int alternatives,
                      hl_verdict *verdict);

/* Sets the verdict to the likeliest of ACK, the three NACKs and silence. */
void hl_tiles_detect(const hl_estimates *rows, int half, int repeats, hl_verdict *verdict);

#endif
