#include "radio/levels.h"

#define CLIPPING_LEVEL 0.98F
#define SOME_CLIPPING 0.003
#define HEAVY_CLIPPING 0.05
/* -11.5 dBFS. Under it, a Gaussian signal does not clip, so a pulse did. */
#define LEAST_CLIPPING_POWER 0.07F
#define GAIN_STEP_DB 6.0
/* Gain is raised until the signal is this loud, or the noise hides an 8-bit converter's own. */
#define LOUDEST_DBFS (-13.0)
#define FLOOR_DBFS (-40.0)
#define LEAST_POWER 1e-12F
#define QUIET_SHARE 0.05F
#define LOUDEST_DECAY 0.99999F
#define CERTAINTY 16.0 /* times the variance of the estimate */
/* What came before a live correction must not seem to hold after it. */
#define SECOND_CERTAINTY 64.0
#define STRONGEST_IMAGE 0.01F /* no mixer is worse, so more has another cause */
enum {
    WINDOW_PIECES = HL_PIECES_PER_S / 100,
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

/* Returns the power that has lasted for the whole run. */
static float extend_run(hl_piece_run *run, float power)
{
    run->power[run->next] = power;
    run->next = (run->next + 1) % HL_RUN_PIECES;
    for (int i = 0; i < HL_RUN_PIECES; i++)
        power = run->power[i] < power ? run->power[i] : power;
    return power;
}

/* The lower median, since pulses may hit half of the pieces. */
static float median_of(const hl_piece_run *run)
{
    float sorted[HL_RUN_PIECES];
    for (int count = 0; count < HL_RUN_PIECES; count++) {
        int at = count;
        for (; at > 0 && sorted[at - 1] > run->power[count]; at--)
            sorted[at] = sorted[at - 1];
        sorted[at] = run->power[count];
    }
    return sorted[HL_RUN_PIECES / 2 - 1];
}

/* From the noise between bursts, which is circular; a preamble is not. */
static void weigh_balance(hl_iq_balance *balance, const moments *m)
{
    balance->loudest = fmaxf(extend_run(&balance->run, m->power), balance->loudest * LOUDEST_DECAY);
    if (m->coarse || !(m->power > 0 && m->power < QUIET_SHARE * balance->loudest))
        return;
    balance->pieces = hl_min(balance->pieces + 1, BALANCE_MEMORY_PIECES);
    balance->lopsided += (m->square / m->power - balance->lopsided) / balance->pieces;
    float complex image = (float complex)(balance->lopsided / 2);
    double variance = 0.5 / ((double)balance->pieces * HL_PIECE_SAMPLES);
    float power = hl_power_of(image);
    double certainty = balance->may_be_corrected ? SECOND_CERTAINTY : CERTAINTY;
    balance->image = power > certainty * variance && power < STRONGEST_IMAGE ? image : 0;
}

static double begin_calm(hl_levels *levels, double step_db)
{
    levels->calm_pieces = 0;
    levels->loudest = levels->floor = 0;
    for (int i = 0; step_db != 0 && i < HL_MAX_ANTENNAS; i++) {
        levels->balance[i].loudest = 0;
        levels->balance[i].run = (hl_piece_run){0};
    }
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
    if (headroom_db < GAIN_STEP_DB)
        return begin_calm(levels, 0);
    if (levels->calm_pieces < (levels->has_been_loud ? CALM_PIECES : FIRST_CALM_PIECES))
        return 0;
    double step_db = fmin(headroom_db, FLOOR_DBFS - hl_power_to_db(levels->floor));
    levels->has_been_loud = false;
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
    float lasting = extend_run(&levels->run, power);
    levels->clipping_pieces = clipped ? hl_min(levels->clipping_pieces + 1, HL_RUN_PIECES) : 0;
    /* A converter that is held at its limit by DC or a slow tone shows little power. */
    if (lasting > LEAST_CLIPPING_POWER || levels->clipping_pieces == HL_RUN_PIECES)
        levels->clipped_samples += clipped;
    levels->calm_pieces++;
    levels->loudest = fmaxf(levels->loudest, fmaxf(lasting, LEAST_POWER));
    if (levels->run.next == 0) {
        float median = fmaxf(median_of(&levels->run), LEAST_POWER);
        levels->floor = levels->floor > 0 ? fminf(levels->floor, median) : median;
    }
    return ++levels->window_pieces == WINDOW_PIECES ? judge_window(levels) : 0;
}

void hl_iq_learn(hl_iq_balance *balance, const float complex *piece)
{
    moments m;
    measure(piece, &m);
    if (isfinite(m.power))
        weigh_balance(balance, &m);
}

void hl_iq_correct(const hl_iq_balance *balance, float complex *samples, int count)
{
    float a = crealf(balance->image), b = cimagf(balance->image);
    for (int i = 0; balance->image != 0 && i < count; i++) {
        float re = crealf(samples[i]), im = cimagf(samples[i]);
        samples[i] = hl_complex(re - a * re - b * im, im - b * re + a * im);
    }
}
