#include "modem/link/cable/emulator.h"
#include "modem/link/cable/joiner.h"
#include "phy/channel/noise.h"
#include "tests/support/check.h"

#include <stdlib.h>
#include <string.h>

enum { ANTENNAS = 4, FRAME = 3000, FRAMES = 5, ROOM = 90000, TONES = 16 };
enum { MISMATCH_DB = -24 }; /* what an error of 0.05 samples would leave */

typedef struct {
    int frames;
    double power[FRAMES + 2], mismatch_db[FRAMES + 2]; /* between the antennas, at worst */
} findings;

static hl_slicing slicing = {.antennas = ANTENNAS, .frame_samples = FRAME};
static float complex sent[ROOM], heard[ROOM], delayed[ROOM];

static double power_of(const float complex *samples, int count)
{
    double sum = 0;
    for (int i = 0; i < count; i++)
        sum += hl_power_of(samples[i]);
    return sum / count;
}

static void judge(void *context, const float complex *const *samples, int count, int64_t time)
{
    findings *found = context;
    assert_int_equal(time, (int64_t)found->frames * FRAME);
    assert_true(found->frames < FRAMES + 2);
    double worst = 0;
    for (int antenna = 1; antenna < ANTENNAS; antenna++) {
        for (int i = 0; i < count; i++)
            delayed[i] = samples[antenna][i] - samples[0][i];
        worst = fmax(worst, power_of(delayed, count));
    }
    found->power[found->frames] = power_of(samples[0], count);
    found->mismatch_db[found->frames] = hl_power_to_db(worst / found->power[found->frames]);
    found->frames++;
}

/* Every antenna has the same tones, so after a good joining they are equal. */
static int send_frames(void)
{
    slicing.isa = hl_isa_best();
    assert_true(hl_numerology_init(&slicing.numerology, 1.25, 8, NULL));
    float complex *marker = hl_marker_create(&slicing), *slices[HL_MAX_ANTENNAS];
    int period = ANTENNAS * hl_slice_samples(&slicing);
    memset(sent, 0, sizeof sent);
    for (int frame = 0; frame < FRAMES; frame++) {
        hl_slices_lay_out(&slicing, marker, &sent[(ptrdiff_t)frame * period], slices);
        for (int i = 0; i < ANTENNAS * FRAME; i++)
            for (int tone = 0; tone < TONES; tone++)
                slices[i / FRAME][i % FRAME] +=
                    0.05F * hl_phasor((0.047 * tone - 0.36) * (i % FRAME) + 0.13 * tone * tone);
    }
    free(marker);
    return FRAMES * period;
}

/* A delay that is no whole sample, two crystals 60 ppm apart, DC, and a gain that jumps. */
static void cross_cable(int count)
{
    hl_fading_config wire = {
        .base_antennas = 1, .station_antennas = 1, .carrier_hz = 1e9, .isa = slicing.isa};
    hl_fading *fading = hl_fading_create(&wire, NULL);
    hl_channel_filter *filter = hl_channel_filter_create(fading, 1.4e6, slicing.isa);
    hl_channel_filter_burst(filter, &(hl_channel_burst){.in = {sent},
                                                        .out = {heard},
                                                        .in_count = count,
                                                        .out_count = ROOM,
                                                        .delay_samples = 70.4,
                                                        .clock_ppm = 60,
                                                        .offset_hz = 31234});
    for (int i = 0; i < ROOM; i++) {
        int slice = i / hl_slice_samples(&slicing);
        heard[i] = heard[i] * hl_phasor(0.37 * slice) * (slice % 3 ? 0.5F : 0.8F) + 0.02F;
    }
    hl_noise_add(&(hl_noise){1, 1e-7F, slicing.isa}, 0, heard, ROOM);
    hl_channel_filter_destroy(filter);
    hl_fading_destroy(fading);
}

static findings join(int count, int lost_from, int lost_to)
{
    enum { STEP = 500 };
    findings found = {0};
    hl_joiner *joiner = hl_joiner_create(&slicing);
    for (int at = 0; at < count + STEP; at += STEP)
        if (at < lost_from || at >= lost_to)
            hl_joiner_execute(joiner, heard + at, STEP, at, judge, &found);
    hl_joiner_destroy(joiner);
    return found;
}

static void slices_are_realigned_in_time_phase_and_gain(void **state)
{
    (void)state;
    int count = send_frames();
    cross_cable(count);
    findings found = join(count, 0, 0);
    assert_int_equal(found.frames, FRAMES);
    for (int frame = 0; frame < FRAMES; frame++)
        assert_between(found.mismatch_db[frame], -80, MISMATCH_DB);
}

static void a_frame_that_lacks_a_slice_is_silence(void **state)
{
    (void)state;
    int count = send_frames();
    cross_cable(count);
    findings found = join(count, 20000, 21000);
    assert_int_equal(found.frames, FRAMES);
    for (int frame = 0; frame < FRAMES; frame++)
        assert_true((found.power[frame] == 0) == (frame == 1));
    assert_between(found.mismatch_db[2], -80, MISMATCH_DB);
}

static void the_emulator_sets_the_snr_and_leaves_headroom(void **state)
{
    (void)state;
    enum { HALF = ROOM / 2 };
    hl_emulator_settings settings = {
        .fading = {.base_antennas = 1, .station_antennas = 1, .carrier_hz = 1e9},
        .sample_rate_hz = 1.4e6};
    hl_emulator *emulator = hl_emulator_create(&settings, NULL);
    for (int i = 0; i < HALF; i++)
        sent[i] = (float)HL_TRANSMIT_RMS * hl_phasor(0.1 * i);
    for (int snr_db = -10; snr_db <= 20; snr_db += 10) {
        hl_emulator_set_snr(emulator, snr_db);
        hl_emulator_apply(emulator,
                          &(hl_emulated_burst){(const float complex *[]){sent},
                                               (float complex *[]){heard}, HALF, ROOM, 0});
        double both = power_of(heard, HALF), noise = power_of(heard + HALF + 100, HALF - 100);
        assert_near(hl_power_to_db((both - noise) / (noise * 108 / 128)), snr_db,
                    snr_db < 0 ? 1 : 0.2);
        assert_near(sqrt(both), HL_TRANSMIT_RMS, 0.005);
    }
    hl_emulator_destroy(emulator);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(slices_are_realigned_in_time_phase_and_gain),
        cmocka_unit_test(a_frame_that_lacks_a_slice_is_silence),
        cmocka_unit_test(the_emulator_sets_the_snr_and_leaves_headroom),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
