#include "phy/ofdm/symbol_fft_kernels.h"
#include "tests/phy/fixture.h"

enum { UNTOUCHED = 7 };

static float complex samples[HL_MAX_FFT_SIZE + 1], mixer[HL_MAX_FFT_SIZE],
    correction[HL_MAX_FFT_SIZE];

static void check_size(int size, int bins)
{
    static double complex roots[HL_MAX_FFT_SIZE], expected[HL_MAX_FFT_SIZE];
    for (int i = 0; i < size; i++)
        roots[i] = turn(-(double)i / size);
    for (int bin = 0; bin < bins; bin++) {
        double complex sum = 0;
        for (int i = 0; i < size; i++)
            sum += roots[bin * i % size] * samples[i + 1] * mixer[i];
        expected[bin] = sum * correction[bin];
    }
    FOR_EACH_ISA(isa) {
        static hl_symbol_fft fft;
        static float re[HL_MAX_FFT_SIZE], im[HL_MAX_FFT_SIZE];
        for (int bin = 0; bin < size; bin++)
            re[bin] = im[bin] = UNTOUCHED;
        const hl_symbol_fft_kernel_table *kernels = hl_symbol_fft_select(isa, size);
        kernels->plan(&fft, size);
        kernels->transform(&fft,
                           &(hl_symbol_fft_job){samples + 1, mixer, correction, re, im, bins});
        for (int bin = 0; bin < size; bin++)
            assert_close(hl_complex(re[bin], im[bin]),
                         bin < bins ? expected[bin] : UNTOUCHED * (1 + I), 1e-5 * sqrt(size));
    }
}

static void every_size_gives_the_dft_of_the_definition(void **state)
{
    (void)state;
    hl_random random = {1};
    fill_gaussian(&random, samples, sizeof samples);
    fill_gaussian(&random, mixer, sizeof mixer);
    fill_gaussian(&random, correction, sizeof correction);
    for (int size = 128; size <= HL_MAX_FFT_SIZE; size *= 2) {
        check_size(size, size);
        check_size(size, 48);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_size_gives_the_dft_of_the_definition)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
