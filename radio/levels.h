/* What short pieces of a receiver's samples say about its gain and its IQ imbalance. */
#ifndef HL_RADIO_LEVELS_H
#define HL_RADIO_LEVELS_H

#include "phy/base/common.h"

/* A piece is taken this often, whatever the sample rate. */
enum { HL_PIECE_SAMPLES = 32, HL_PIECES_PER_S = 20000 };
/* A level counts once it has lasted for a run of pieces, which a burst does and a pulse does not.
 */
enum { HL_RUN_PIECES = 8 };

typedef struct {
    float power[HL_RUN_PIECES]; /* of the latest pieces */
    int next;
} hl_piece_run;

typedef struct {
    bool may_be_corrected; /* the samples, from some time on; so it asks for more certainty */
    hl_piece_run run;
    float loudest;           /* a lasting level that decays */
    double complex lopsided; /* the mean of x^2 / |x|^2 over quiet pieces */
    int pieces;
    float complex image; /* x + image * conj(x) is what the mixer gives; 0 until it is certain */
} hl_iq_balance;

/* Starts zeroed. Powers are relative to full scale, without DC. */
typedef struct {
    int window_pieces, clipped_samples;
    hl_piece_run run;
    int clipping_pieces;  /* in a row, up to a run */
    int calm_pieces;      /* since the gain was last judged right, or changed */
    float loudest, floor; /* in that time, on the loudest chain */
    bool has_been_loud;
    hl_iq_balance balance[HL_MAX_ANTENNAS];
} hl_levels;

/* Takes a piece of each chain. Returns the change of gain that is now due, mostly 0 dB. */
double hl_levels_take(hl_levels *levels, const float complex *const *pieces, int chains);

static inline int hl_piece_stride(double sample_rate_hz)
{
    return hl_max((int)(sample_rate_hz / HL_PIECES_PER_S), HL_PIECE_SAMPLES);
}

/* Takes a piece of one chain, where there is no gain to set. */
void hl_iq_learn(hl_iq_balance *balance, const float complex *piece);
void hl_iq_correct(const hl_iq_balance *balance, float complex *samples, int count);

#endif
