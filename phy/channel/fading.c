#include "phy/channel/fading.h"

#include <liquid/liquid.h>
#include <stdlib.h>

#include "phy/base/random.h"
#include "phy/channel/channel_kernels.h"

static const double light_kmh = 299792458 * 3.6;

typedef struct {
    int taps;
    double delay_ns[HL_MAX_TAPS], power_db[HL_MAX_TAPS];
} delay_profile;

/* ITU-R M.1225 */
static const delay_profile profiles[] = {
    [HL_CHANNEL_AWGN] = {.taps = 1},
    [HL_CHANNEL_RAYLEIGH] = {.taps = 1},
    [HL_CHANNEL_PED_A] = {4, {0, 110, 190, 410}, {0, -9.7, -19.2, -22.8}},
    [HL_CHANNEL_PED_B] = {6, {0, 200, 800, 1200, 2300, 3700}, {0, -0.9, -4.9, -8, -7.8, -23.9}},
    [HL_CHANNEL_VEH_A] = {6, {0, 310, 710, 1090, 1730, 2510}, {0, -1, -9, -10, -15, -20}},
    [HL_CHANNEL_VEH_B] = {6,
                          {0, 300, 8900, 12900, 17100, 20000},
                          {-2.5, 0, -12.8, -10, -25.2, -16}},
    [HL_CHANNEL_MATRIX] = {.taps = 1},
};

/* 3GPP TS 36.101 annex B: the correlation between the outermost antennas of each array. */
static const struct {
    double base, station;
} correlations[] = {{0, 0}, {0.3, 0.9}, {0.9, 0.9}};

typedef struct {
    float entry[HL_MAX_ANTENNAS][HL_MAX_ANTENNAS];
} lower_triangle;

struct hl_fading {
    hl_fading_config config;
    hl_fading_shape shape;
    const hl_channel_kernels *kernels;
    float amplitude[HL_MAX_TAPS];
    lower_triangle base_root, station_root;
    hl_rays rays;
};

static bool is_random(const hl_fading *fading)
{
    hl_channel_kind kind = fading->config.spec.kind;
    return kind != HL_CHANNEL_AWGN && kind != HL_CHANNEL_MATRIX;
}

/*
 * The Cholesky factor of an array's correlation matrix. The exponent is the squared distance as a
 * share of the array's length, which is 3GPP's rule at 2 and 4 antennas and extends it to 3.
 */
static lower_triangle correlation_root(int antennas, double outermost)
{
    double matrix[HL_MAX_ANTENNAS * HL_MAX_ANTENNAS], root[HL_MAX_ANTENNAS * HL_MAX_ANTENNAS];
    for (int at = 0; at < antennas * antennas; at++) {
        int apart = at / antennas - at % antennas;
        matrix[at] = pow(outermost, pow((double)apart / hl_max(antennas - 1, 1), 2));
    }
    matrix_chol(matrix, (unsigned)antennas, root);
    lower_triangle result = {{{0}}};
    for (int at = 0; at < antennas * antennas; at++)
        result.entry[at / antennas][at % antennas] = (float)root[at];
    return result;
}

static bool check(const hl_fading_config *config, hl_error *error)
{
    if (!hl_channel_kind_name((int)config->spec.kind) ||
        !hl_correlation_name((int)config->spec.correlation))
        return hl_refuse(error, "the channel's kind or correlation is not a known one");
    if (config->spec.kind == HL_CHANNEL_IID)
        return hl_refuse(error, HL_IID_IS_FOR_SWEEPS);
    if (hl_min(config->base_antennas, config->station_antennas) < 1 ||
        hl_max(config->base_antennas, config->station_antennas) > HL_MAX_ANTENNAS)
        return hl_refuse(error, "a channel cannot have %dx%d antennas; use 1 to %d at each end",
                         config->base_antennas, config->station_antennas, HL_MAX_ANTENNAS);
    if (!(config->spec.speed_kmh >= 0 && config->carrier_hz >= 0) ||
        !isfinite(config->spec.speed_kmh * config->carrier_hz))
        return hl_refuse(error, "a channel needs a speed and a carrier frequency of 0 or more");
    return true;
}

static void lay_out_taps(hl_fading *fading)
{
    const hl_fading_config *config = &fading->config;
    const delay_profile *profile = &profiles[config->spec.kind];
    fading->shape = (hl_fading_shape){
        .receivers = config->uplink ? config->base_antennas : config->station_antennas,
        .transmitters = config->uplink ? config->station_antennas : config->base_antennas,
        .taps = profile->taps,
    };
    double total = 0;
    for (int tap = 0; tap < profile->taps; tap++)
        total += hl_db_to_power(profile->power_db[tap]);
    for (int tap = 0; tap < profile->taps; tap++) {
        fading->shape.delay_s[tap] = profile->delay_ns[tap] * 1e-9;
        fading->amplitude[tap] = (float)sqrt(hl_db_to_power(profile->power_db[tap]) / total);
    }
}

hl_fading *hl_fading_create(const hl_fading_config *config, hl_error *error)
{
    if (!check(config, error))
        return NULL;
    hl_fading *fading = hl_allocate(1, sizeof *fading);
    if (!fading) {
        hl_fail(error, "out of memory for a fading channel");
        return NULL;
    }
    fading->config = *config;
    fading->kernels = HL_SELECT_KERNELS(hl_channel_kernels, config->isa);
    lay_out_taps(fading);
    hl_correlation level = config->spec.correlation;
    fading->base_root = correlation_root(config->base_antennas, correlations[level].base);
    fading->station_root = correlation_root(config->station_antennas, correlations[level].station);
    hl_fading_set_speed(fading, config->spec.speed_kmh);
    return fading;
}

void hl_fading_destroy(hl_fading *fading)
{
    free(fading);
}

void hl_fading_reseed(hl_fading *fading, uint64_t seed)
{
    fading->config.seed = seed;
    fading->shape.revision++;
    if (!is_random(fading))
        return;
    hl_rays *rays = &fading->rays;
    rays->count = 0;
    /* Keyed by position, so that an antenna pair fades alike whatever the size of the arrays. */
    for (int tap = 0; tap < fading->shape.taps; tap++)
        for (int station = 0; station < fading->config.station_antennas; station++)
            for (int base = 0; base < fading->config.base_antennas; base++, rays->count++) {
                int position = (tap * HL_MAX_ANTENNAS + station) * HL_MAX_ANTENNAS + base;
                uint64_t key = hl_seed_derive(seed, (uint64_t)position);
                rays->key[0][rays->count] = (uint32_t)key;
                rays->key[1][rays->count] = (uint32_t)(key >> 32);
            }
    fading->kernels->draw_starts(rays);
    if (fading->shape.doppler_hz > 0)
        fading->kernels->draw_rays(rays);
}

void hl_fading_set_speed(hl_fading *fading, double speed_kmh)
{
    fading->config.spec.speed_kmh = speed_kmh;
    fading->shape.doppler_hz =
        is_random(fading) ? fading->config.carrier_hz * speed_kmh / light_kmh : 0;
    hl_fading_reseed(fading, fading->config.seed);
}

const hl_fading_shape *hl_fading_shape_of(const hl_fading *fading)
{
    return &fading->shape;
}

/* Multiplies the `count` values that lie `stride` apart by the triangle, in place. */
static void colour(const lower_triangle *root, float complex *values, int count, ptrdiff_t stride)
{
    for (int row = count - 1; row > 0; row--) {
        float complex sum = 0;
        for (int k = 0; k <= row; k++)
            sum += root->entry[row][k] * values[k * stride];
        values[row * stride] = sum;
    }
}

/* Both of these write [tap][station][base] without gaps. */
static void random_gains(const hl_fading *fading, double time_s, float complex *gains)
{
    float re[HL_FADING_PROCESSES];
    float im[HL_FADING_PROCESSES];
    hl_plane_source white = {fading->rays.start_re, fading->rays.start_im};
    if (fading->shape.doppler_hz > 0) {
        fading->kernels->sum_rays(&fading->rays, fading->shape.doppler_hz * time_s,
                                  (hl_plane_target){re, im});
        white = (hl_plane_source){re, im};
    }
    int bases = fading->config.base_antennas;
    int stations = fading->config.station_antennas;
    for (int tap = 0, first = 0; tap < fading->shape.taps; tap++, first += bases * stations) {
        for (int at = first; at < first + bases * stations; at++)
            gains[at] = fading->amplitude[tap] * hl_complex(white.re[at], white.im[at]);
        if (fading->config.spec.correlation == HL_CORRELATION_LOW)
            continue;
        for (int station = 0; station < stations; station++)
            colour(&fading->base_root, &gains[first + station * bases], bases, 1);
        for (int base = 0; base < bases; base++)
            colour(&fading->station_root, &gains[first + base], stations, bases);
    }
}

static void fixed_gains(const hl_fading_config *config, float complex *gains)
{
    const hl_channel_matrix *matrix = &config->spec.matrix;
    for (int station = 0; station < config->station_antennas; station++)
        for (int base = 0; base < config->base_antennas; base++) {
            bool given = station < matrix->rows && base < matrix->columns;
            if (config->spec.kind == HL_CHANNEL_AWGN)
                *gains++ = station == base ? 1 : 0;
            else
                *gains++ = given ? matrix->entry[station][base] : 0;
        }
}

void hl_fading_gains(const hl_fading *fading, double time_s, hl_tap_gains *gains)
{
    const hl_fading_config *config = &fading->config;
    float complex packed[HL_FADING_PROCESSES] = {0};
    if (is_random(fading))
        random_gains(fading, time_s, packed);
    else
        fixed_gains(config, packed);
    const float complex *next = packed;
    for (int tap = 0; tap < fading->shape.taps; tap++)
        for (int station = 0; station < config->station_antennas; station++)
            for (int base = 0; base < config->base_antennas; base++)
                gains->gain[tap][config->uplink ? base : station][config->uplink ? station : base] =
                    *next++;
}
