#include "phy/ofdm/symbol_fft_kernels.h"

#include "phy/base/simd.h"

#define UNROLLED _Pragma("GCC unroll 16")

enum { MAX_RADIX = 8 };

/* Eights, unless that would leave a two. */
static int radix_for(int span)
{
    return span == 4 || span == 16 ? 4 : MAX_RADIX;
}

static void make_plan(hl_symbol_fft *fft, int size)
{
    int vectors = size / HL_LANES;
    fft->size = size;
    for (int frequency = 0; frequency < vectors; frequency++) {
        fft->roots[frequency] = hl_phasor(-(double)frequency / vectors);
        int place = 0;
        for (int span = vectors, digits = frequency; span > 1;) {
            int radix = radix_for(span);
            span /= radix;
            place += digits % radix * span;
            digits /= radix;
        }
        fft->places[frequency] = (uint16_t)place;
        for (int lane = 0; lane < HL_LANES; lane++) {
            float complex twiddle = hl_phasor(-(double)frequency * lane / size);
            fft->twiddles[2 * frequency * HL_LANES + lane] = crealf(twiddle);
            fft->twiddles[(2 * frequency + 1) * HL_LANES + lane] = cimagf(twiddle);
        }
    }
}

/* (a - b), turned back by up to 7 sixteenths of a turn. */
HL_INLINE vcomplex turned_difference(vcomplex a, vcomplex b, int sixteenths)
{
    static const float cosines[] = {1, 0.923879533F, 0.707106781F, 0.382683432F, 0};
    vcomplex difference = sixteenths < 4 ? vc_subtract(a, b) : (vcomplex){a.im - b.im, b.re - a.re};
    int rest = sixteenths % 4;
    return rest ? vc_multiply(difference, vc_splat(hl_complex(cosines[rest], -cosines[4 - rest])))
                : difference;
}

/* A DFT of up to 16 values in registers. It leaves frequency k in place reversed(k). */
HL_INLINE void butterfly(int count, vcomplex *values)
{
    UNROLLED
    for (int half = 8; half >= 1; half /= 2) {
        UNROLLED
        for (int i = 0; i < count; i++) {
            if (half >= count || i & half)
                continue;
            vcomplex sum = vc_add(values[i], values[i + half]);
            values[i + half] = turned_difference(values[i], values[i + half], i % half * 8 / half);
            values[i] = sum;
        }
    }
}

HL_INLINE int reversed(int count, int index)
{
    static const int of_sixteen[] = {0, 8, 4, 12, 2, 10, 6, 14, 1, 9, 5, 13, 3, 11, 7, 15};
    return of_sixteen[index] * count / 16;
}

HL_INLINE vcomplex load_vector(const float *vectors, ptrdiff_t index)
{
    return vc_load(vectors + 2 * HL_LANES * index, vectors + 2 * HL_LANES * index + HL_LANES);
}

HL_INLINE vcomplex load_mixed(const hl_symbol_fft_job *job, ptrdiff_t index)
{
    return vc_multiply(vc_load_interleaved(job->samples + HL_LANES * index),
                       vc_load_interleaved(job->mixer + HL_LANES * index));
}

typedef enum { FIRST_PASS, MIDDLE_PASS, LAST_PASS } pass_kind;

/* Splits each transform of `span` vectors into `radix` shorter ones, in place. */
HL_INLINE void split(int radix, pass_kind kind, hl_symbol_fft *fft, ptrdiff_t span,
                     const hl_symbol_fft_job *job)
{
    ptrdiff_t vectors = fft->size / HL_LANES;
    ptrdiff_t step = kind == LAST_PASS ? 1 : span / radix;
    ptrdiff_t root_step = vectors / span;
    for (ptrdiff_t first = 0; first < vectors; first += radix * step)
        for (ptrdiff_t at = first, root = 0; at < first + step; at++, root += root_step) {
            vcomplex values[MAX_RADIX];
            UNROLLED
            for (int i = 0; i < radix; i++)
                values[i] = kind == FIRST_PASS ? load_mixed(job, at + i * step)
                                               : load_vector(fft->work, at + i * step);
            butterfly(radix, values);
            UNROLLED
            for (int k = 0; k < radix; k++) {
                vcomplex value = values[reversed(radix, k)];
                float *re = fft->work + 2 * HL_LANES * (at + k * step);
                if (k > 0 && kind != LAST_PASS)
                    value = vc_multiply(value, vc_splat(fft->roots[k * root]));
                vc_store(re, re + HL_LANES, value);
            }
            /* The output lies outside the cache, and can arrive during the arithmetic. */
            ptrdiff_t bin = at * radix * HL_LANES;
            if (kind == FIRST_PASS && bin + radix * HL_LANES <= job->bins) {
                hl_prefetch(job->re + bin, (size_t)radix * sizeof(vfloat));
                hl_prefetch(job->im + bin, (size_t)radix * sizeof(vfloat));
            }
        }
}

HL_INLINE void run_pass(pass_kind kind, hl_symbol_fft *fft, int span, const hl_symbol_fft_job *job)
{
    if (radix_for(span) == 4)
        split(4, kind, fft, span, job);
    else
        split(MAX_RADIX, kind, fft, span, job);
}

/* Shuffles that exchange one bit of a lane's number with the choice between two vectors. */
#define LOWER(lane, bit) ((lane) & (bit) ? HL_LANES + (lane) - (bit) : (lane))
#define UPPER(lane, bit) ((lane) & (bit) ? HL_LANES + (lane) : (lane) + (bit))
#define FOUR(which, bit, lane)                                                                     \
    which(lane, bit), which((lane) + 1, bit), which((lane) + 2, bit), which((lane) + 3, bit)
#if HL_LANES == 16
#define LANES(which, bit)                                                                          \
    FOUR(which, bit, 0), FOUR(which, bit, 4), FOUR(which, bit, 8), FOUR(which, bit, 12)
#elif HL_LANES == 8
#define LANES(which, bit) FOUR(which, bit, 0), FOUR(which, bit, 4)
#else
#define LANES(which, bit) FOUR(which, bit, 0)
#endif
#define EXCHANGE(which, a, b, bit) __builtin_shufflevector(a, b, LANES(which, (bit) % HL_LANES))
#define EXCHANGE_ANY(which, a, b, bit)                                                             \
    ((bit) == 1   ? EXCHANGE(which, a, b, 1)                                                       \
     : (bit) == 2 ? EXCHANGE(which, a, b, 2)                                                       \
     : (bit) == 4 ? EXCHANGE(which, a, b, 4)                                                       \
                  : EXCHANGE(which, a, b, 8))

HL_INLINE void exchange(vfloat *a, vfloat *b, int bit)
{
    vfloat lower = EXCHANGE_ANY(LOWER, *a, *b, bit);
    *b = EXCHANGE_ANY(UPPER, *a, *b, bit);
    *a = lower;
}

HL_INLINE void transpose(vcomplex *square)
{
    UNROLLED
    for (int bit = 1; bit < HL_LANES; bit *= 2) {
        UNROLLED
        for (int i = 0; i < HL_LANES; i++) {
            if (i & bit)
                continue;
            exchange(&square[i].re, &square[i + bit].re, bit);
            exchange(&square[i].im, &square[i + bit].im, bit);
        }
    }
}

HL_INLINE void join_lanes(const hl_symbol_fft *fft, const hl_symbol_fft_job *job)
{
    ptrdiff_t vectors = fft->size / HL_LANES;
    for (ptrdiff_t first = 0; first < vectors; first += HL_LANES) {
        vcomplex square[HL_LANES];
        UNROLLED
        for (int i = 0; i < HL_LANES; i++)
            square[i] = vc_multiply(load_vector(fft->work, fft->places[first + i]),
                                    load_vector(fft->twiddles, first + i));
        transpose(square);
        butterfly(HL_LANES, square);
        UNROLLED
        for (int k = 0; k < HL_LANES; k++) {
            ptrdiff_t bin = first + k * vectors;
            if (bin < job->bins)
                vc_store(job->re + bin, job->im + bin,
                         vc_multiply(square[reversed(HL_LANES, k)],
                                     vc_load_interleaved(job->correction + bin)));
        }
    }
}

static void transform(hl_symbol_fft *fft, const hl_symbol_fft_job *given)
{
    const hl_symbol_fft_job job = *given; /* a copy, which the stores cannot alias */
    int span = fft->size / HL_LANES;
    run_pass(FIRST_PASS, fft, span, &job);
    for (span /= radix_for(span); span > MAX_RADIX; span /= radix_for(span))
        run_pass(MIDDLE_PASS, fft, span, &job);
    run_pass(LAST_PASS, fft, span, &job);
    join_lanes(fft, &job);
}

const hl_symbol_fft_kernel_table HL_KERNEL_TABLE(hl_symbol_fft_kernels) = {
    .least_size = HL_LANES * HL_LANES,
    .plan = make_plan,
    .transform = transform,
};
