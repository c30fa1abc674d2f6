#include "phy/ofdm/fft.h"

#include <fftw3.h>
#include <stdlib.h>

bool hl_fft_init(hl_fft *fft, int size)
{
    *fft = (hl_fft){
        .size = size,
        .in = hl_allocate((size_t)size, sizeof(float complex)),
        .out = hl_allocate((size_t)size, sizeof(float complex)),
    };
    if (!fft->in || !fft->out)
        return false;
    /* Measured plans differ from run to run, and their rounding with them. */
    fft->forward = fftwf_plan_dft_1d(size, fft->in, fft->out, FFTW_FORWARD, FFTW_ESTIMATE);
    fft->inverse = fftwf_plan_dft_1d(size, fft->in, fft->out, FFTW_BACKWARD, FFTW_ESTIMATE);
    return fft->forward && fft->inverse;
}

void hl_fft_release(hl_fft *fft)
{
    if (fft->forward)
        fftwf_destroy_plan(fft->forward);
    if (fft->inverse)
        fftwf_destroy_plan(fft->inverse);
    free(fft->in);
    free(fft->out);
    *fft = (hl_fft){0};
}

void hl_fft_forward(const hl_fft *fft)
{
    fftwf_execute(fft->forward);
}

void hl_fft_inverse(const hl_fft *fft)
{
    fftwf_execute(fft->inverse);
}
