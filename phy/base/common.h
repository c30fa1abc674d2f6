/* Limits and small helpers that every layer uses. */
#ifndef HL_PHY_BASE_COMMON_H
#define HL_PHY_BASE_COMMON_H

#include <complex.h>
#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define HL_COUNT(array) ((int)(sizeof(array) / sizeof((array)[0])))
#define HL_TWO_PI 6.283185307179586

enum { HL_MAX_ANTENNAS = 4, HL_MAX_STREAMS = 4 };

/* Zeroed memory aligned for any vector type, or NULL. Release it with free(). */
void *hl_allocate(size_t count, size_t size);

static inline int hl_min(int a, int b)
{
    return a < b ? a : b;
}

static inline int hl_max(int a, int b)
{
    return a > b ? a : b;
}

static inline int hl_clamp(int value, int low, int high)
{
    return hl_min(hl_max(value, low), high);
}

static inline int hl_divide_up(int dividend, int divisor)
{
    return (dividend + divisor - 1) / divisor;
}

static inline double hl_db_to_power(double db)
{
    return pow(10, db / 10);
}

static inline double hl_power_to_db(double power)
{
    return 10 * log10(power);
}

static inline float hl_power_of(float complex value)
{
    return crealf(value) * crealf(value) + cimagf(value) * cimagf(value);
}

static inline float complex hl_complex(float re, float im)
{
    const union {
        float parts[2];
        float complex value;
    } pun = {{re, im}};
    return pun.value;
}

/* liquid-dsp's sincf errs by 2e-6, which is as large as the least noise in a Wiener matrix. */
static inline double hl_sinc(double x)
{
    double angle = 0.5 * HL_TWO_PI * x;
    return fabs(angle) < 1e-9 ? 1 : sin(angle) / angle;
}

/* The unit vector at an angle given in whole turns. */
static inline float complex hl_phasor(double turns)
{
    float radians = (float)(HL_TWO_PI * (turns - floor(turns)));
    return hl_complex(cosf(radians), sinf(radians));
}

/* Starts to fetch memory into the cache. Unless this is inlined, GCC drops it as having no effect.
 */
static inline __attribute__((always_inline)) void hl_prefetch(const void *first, size_t bytes)
{
    enum { CACHE_LINE_BYTES = 64 };
    for (size_t offset = 0; offset < bytes - 1; offset += CACHE_LINE_BYTES)
        __builtin_prefetch((const char *)first + offset);
    __builtin_prefetch((const char *)first + bytes - 1);
}

#endif
