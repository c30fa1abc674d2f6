#include "radio/levels.h"

#define CLIPPING_LEVEL 0.98F
#define SOME_CLIPPING 0.003
#define HEAVY_CLIPPING 0.05
#define GAIN_STEP_DB 6.0
/* Gain is raised until the signal is this loud, or the noise hides an 8-bit converter's own. */
#define LOUDEST_DBFS (-13.0)
#define FLOOR_DBFS (-40.0)
#define QUIET_SHARE 0.03F
#define LOUDEST_DECAY 0.99999F
#define CERTAINTY 16.0        /* times the variance of the estimate */
#define STRONGEST_IMAGE 0.01F /* no mixer is worse, so more has another cause */
enum {
    WINDOW_PIECES = HL_PIECES_PER_S / 100,
    RUN_PIECES = 8,
    MOST_REPEATS = 13,
    FIRST_CALM_PIECES = HL_PIECES_PER_S / 4,
    CALM_PIECES = 4 * HL_PIECES_PER_S, /* longer than the silence between two turns */
    BALANCE_MEMORY_PIECES = 50000,
};

typedef struct {
    float power;
    float complex square;
    int clipped;
    bool coarse; /* the converter's steps shape it, differently in I and Q */
} moments;

static void measure(const float complex *piece, moments *result)
{
    float complex sum = 0;
    moments m = {0};
    for (int i = 0; i < HL_PIECE_SAMPLES; i++) {
        sum += piece[i];
        m.clipped +=
            fabsf(crealf(piece[i])) > CLIPPING_LEVEL || fabsf(cimagf(piece[i])) > CLIPPING_LEVEL;
    }
    for (int i = 0; i < HL_PIECE_SAMPLES; i++) {
        float complex x = piece[i] - sum / HL_PIECE_SAMPLES;
        float re = crealf(x), im = cimagf(x);
        m.power += re * re + im * im;
        m.square += hl_complex(re * re - im * im, 2 * re * im);
    }
    int same_re = 0, same_im = 0;
    for (int i = 1; i < HL_PIECE_SAMPLES; i++) {
        same_re += crealf(piece[i]) == crealf(piece[i - 1]);
        same_im += cimagf(piece[i]) == cimagf(piece[i - 1]);
    }
    m.coarse = hl_max(same_re, same_im) > MOST_REPEATS;
    m.power /= HL_PIECE_SAMPLES;
    m.square /= HL_PIECE_SAMPLES;
    *result = m;
}

/* From the noise between bursts, which is circular; a preamble is not. */
static void weigh_balance(hl_iq_balance *balance, const moments *m)
{
    balance->loudest = fmaxf(m->power, balance->loudest * LOUDEST_DECAY);
    if (m->coarse || !(m->power > 0 && m->power < QUIET_SHARE * balance->loudest))
        return;
    balance->pieces = hl_min(balance->pieces + 1, BALANCE_MEMORY_PIECES);
    balance->lopsided += (m->square / m->power - balance->lopsided) / balance->pieces;
    float complex image = (float complex)(balance->lopsided / 2);
    double variance = 0.5 / ((double)balance->pieces * HL_PIECE_SAMPLES);
    float power = hl_power_of(image);
    balance->image = power > CERTAINTY * variance && power < STRONGEST_IMAGE ? image : 0;
}

static double begin_calm(hl_levels *levels, double step_db)
{
    levels->calm_pieces = 0;
    levels->loudest = levels->floor = 0;
    for (int i = 0; step_db != 0 && i < HL_MAX_ANTENNAS; i++)
        levels->balance[i].loudest = 0;
    return step_db;
}

static double judge_window(hl_levels *levels)
{
    double clipped = (double)levels->clipped_samples / (WINDOW_PIECES * HL_PIECE_SAMPLES);
    levels->window_pieces = levels->clipped_samples = 0;
    double headroom_db = LOUDEST_DBFS - hl_power_to_db(levels->loudest);
    levels->has_been_loud |= headroom_db < GAIN_STEP_DB;
    if (clipped > SOME_CLIPPING)
        return begin_calm(levels, clipped > HEAVY_CLIPPING ? -2 * GAIN_STEP_DB : -GAIN_STEP_DB);
    if (levels->calm_pieces < (levels->has_been_loud ? CALM_PIECES : FIRST_CALM_PIECES))
        return 0;
    double step_db = fmin(headroom_db, FLOOR_DBFS - hl_power_to_db(levels->floor));
    levels->has_been_loud = headroom_db < GAIN_STEP_DB;
    return begin_calm(levels, step_db < GAIN_STEP_DB ? 0 : floor(fmin(step_db, 2 * GAIN_STEP_DB)));
}

double hl_levels_take(hl_levels *levels, const float complex *const *pieces, int chains)
{
    float power = 0;
    int clipped = 0;
    for (int i = 0; i < chains; i++) {
        moments m;
        measure(pieces[i], &m);
        if (!isfinite(m.power))
            continue;
        weigh_balance(&levels->balance[i], &m);
        power = fmaxf(power, m.power);
        clipped = hl_max(clipped, m.clipped);
    }
    levels->clipped_samples += clipped;
    levels->calm_pieces++;
    levels->run_power += power / RUN_PIECES;
    if (++levels->run_pieces == RUN_PIECES) {
        float run = fmaxf(levels->run_power, 1e-12F);
        levels->floor = levels->floor > 0 ? fminf(levels->floor, run) : run;
        levels->loudest = fmaxf(levels->loudest, run);
        levels->run_power = 0;
        levels->run_pieces = 0;
    }
    return ++levels->window_pieces == WINDOW_PIECES ? judge_window(levels) : 0;
}

void hl_iq_correct(const hl_iq_balance *balance, float complex *samples, int count)
{
    float a = crealf(balance->image), b = cimagf(balance->image);
    for (int i = 0; balance->image != 0 && i < count; i++) {
        float re = crealf(samples[i]), im = cimagf(samples[i]);
        samples[i] = hl_complex(re - a * re - b * im, im - b * re + a * im);
    }
}
