/* phy/ofdm/fft.h without FFTW, for sizes that are powers of two. */
#include "phy/ofdm/fft.h"

#include <stdlib.h>

struct fftwf_plan_s {
    float complex twiddle;
};

bool hl_fft_init(hl_fft *fft, int size)
{
    *fft = (hl_fft){size, hl_allocate((size_t)size, sizeof(float complex)),
                    hl_allocate((size_t)size, sizeof(float complex)),
                    hl_allocate((size_t)size, sizeof *fft->forward),
                    hl_allocate((size_t)size, sizeof *fft->inverse)};
    if (!fft->in || !fft->out || !fft->forward || !fft->inverse)
        return false;
    for (int i = 0; i < size; i++) {
        fft->inverse[i].twiddle = (float complex)cexp(I * HL_TWO_PI * i / size);
        fft->forward[i].twiddle = conjf(fft->inverse[i].twiddle);
    }
    return true;
}

void hl_fft_release(hl_fft *fft)
{
    free(fft->in);
    free(fft->out);
    free(fft->forward);
    free(fft->inverse);
}

static void transform(const float complex *in, int step, int size, const struct fftwf_plan_s *plan,
                      float complex *out)
{
    int half = size / 2;
    if (half == 0) {
        *out = *in;
        return;
    }
    transform(in, 2 * step, half, plan, out);
    transform(in + step, 2 * step, half, plan, out + half);
    for (int i = 0; i < half; i++) {
        float complex odd = out[half + i] * plan[i * step].twiddle;
        out[half + i] = out[i] - odd;
        out[i] += odd;
    }
}

void hl_fft_forward(const hl_fft *fft)
{
    transform(fft->in, 1, fft->size, fft->forward, fft->out);
}

void hl_fft_inverse(const hl_fft *fft)
{
    transform(fft->in, 1, fft->size, fft->inverse, fft->out);
}
