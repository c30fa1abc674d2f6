/* The cost of the channel models and of the virtual radio, in thread CPU time. */
#include <time.h>

#include "phy/base/random.h"
#include "phy/channel/filter.h"
#include "phy/channel/noise.h"
#include "phy/channel/response.h"
#include "tests/radio/virtual/rig.h"

enum { BURST = 28000, FRAME = 2 * BURST, FRAMES = 400, DRAWS = 5000 };
enum { SLACK = 1000 }; /* more than the two sample clocks slip in a run */

static float complex sent[HL_MAX_ANTENNAS * BURST], heard[HL_MAX_ANTENNAS * FRAME];

static double cpu_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

/* Every case sends a power of 0.01 on each antenna. */
static void verify_level(double sum_db, int antennas)
{
    assert_near(sum_db / FRAMES, hl_power_to_db(0.01 * antennas) - 1, 3);
}

static hl_fading *veh_a(int antennas, hl_isa isa)
{
    hl_fading_config config = {
        {.kind = HL_CHANNEL_VEH_A, .speed_kmh = 120}, antennas, antennas, false, 2.5e9, 1, isa};
    return hl_fading_create(&config, NULL);
}

static void time_filter(int antennas, hl_isa isa)
{
    hl_fading *fading = veh_a(antennas, isa);
    hl_channel_filter *filter = hl_channel_filter_create(fading, 11.2e6, isa);
    hl_channel_burst burst = {.in_count = BURST, .out_count = BURST, .clock_ppm = 20};
    for (int antenna = 0; antenna < antennas; antenna++) {
        burst.in[antenna] = &sent[(ptrdiff_t)antenna * BURST];
        burst.out[antenna] = &heard[(ptrdiff_t)antenna * BURST];
    }
    double sum_db = 0;
    double start_s = cpu_s();
    for (int frame = 0; frame < FRAMES; frame++) {
        burst.time_s = frame;
        hl_channel_filter_burst(filter, &burst);
        sum_db += level_db(heard + 100, 200);
    }
    printf("%-7s filter, Veh-A %dx%d %8.1f MS/s\n", hl_isa_name(isa), antennas, antennas,
           1e-6 * FRAMES * BURST / (cpu_s() - start_s));
    verify_level(sum_db, antennas);
    hl_channel_filter_destroy(filter);
    hl_fading_destroy(fading);
}

static void time_noise(hl_isa isa)
{
    memset(heard, 0, sizeof heard);
    double start_s = cpu_s();
    for (uint64_t frame = 0; frame < FRAMES; frame++)
        hl_noise_add(&(hl_noise){1, 1, isa}, frame * FRAME, heard, FRAME);
    printf("%-7s noise             %8.1f MS/s\n", hl_isa_name(isa),
           1e-6 * FRAMES * FRAME / (cpu_s() - start_s));
    assert_near(level_db(heard, FRAME), hl_power_to_db(FRAMES), 0.1);
}

static void time_draws(hl_isa isa)
{
    hl_numerology numerology;
    hl_numerology_init(&numerology, 10, 8, NULL);
    hl_fading *fading = veh_a(2, isa);
    hl_channel_response *response =
        hl_channel_response_create(hl_fading_shape_of(fading), &numerology, isa);
    static float re[HL_MAX_FFT_SIZE];
    static float im[HL_MAX_FFT_SIZE];
    double power = 0;
    double start_s = cpu_s();
    for (uint64_t seed = 0; seed < DRAWS; seed++) {
        hl_tap_gains gains;
        hl_fading_reseed(fading, seed);
        hl_fading_gains(fading, 1, &gains);
        for (int pair = 0; pair < 4; pair++)
            hl_channel_response_of(response, &gains, pair / 2, pair % 2, re, im);
        power += hl_power_of(hl_complex(re[0], im[0])) / DRAWS;
    }
    printf("%-7s new 2x2 response  %8.1f us\n", hl_isa_name(isa),
           1e6 * (cpu_s() - start_s) / DRAWS);
    assert_near(power, 1, 0.1);
    hl_channel_response_destroy(response);
    hl_fading_destroy(fading);
}

/* One node sends half of the time and the other listens all of the time. */
static void time_radio(double from_hz, double to_hz, int antennas)
{
    new_air(NULL);
    radio base = start_radio("clock=lockstep,nodes=2,ppm=20", from_hz, antennas);
    radio station = start_radio("nodes=2,channel=veh-a,speed=120", to_hz, antennas);
    int count = (int)(FRAME * to_hz / fmax(from_hz, to_hz));
    int burst = (int)(BURST * from_hz / fmax(from_hz, to_hz));
    double write_s = 0;
    double read_s = 0;
    double sum_db = 0;
    for (long long frame = 0; frame < FRAMES; frame++) {
        double start_s = cpu_s();
        write_all(&base, (span){sent, burst, BURST}, TIMED | LAST, frame * 2 * burst + SLACK);
        promise_until(&base, (frame + 1) * 2 * burst + SLACK - 1);
        write_s += cpu_s() - start_s;
        start_s = cpu_s();
        read_all(&station, (span){heard, count, FRAME});
        read_s += cpu_s() - start_s;
        sum_db += level_db(heard + count / 4, 500);
    }
    double air_s = FRAMES * count / to_hz;
    printf("radio %4.1f to %4.1f MS/s, Veh-A %dx%d: %5.1f%% of a core to read, %4.1f%% to write\n",
           from_hz / 1e6, to_hz / 1e6, antennas, antennas, 100 * read_s / air_s,
           100 * write_s / air_s);
    verify_level(sum_db - FRAMES * hl_power_to_db(fmin(1, to_hz / from_hz)), antennas);
    close_radio(&base);
    close_radio(&station);
}

int main(void)
{
    hl_random random = {1};
    for (int at = 0; at < HL_COUNT(sent); at++)
        sent[at] = 0.1F * hl_random_gaussian(&random);
    for (hl_isa isa = 0; isa < HL_ISA_COUNT; isa++) {
        if (!hl_isa_supported(isa))
            continue;
        time_filter(2, isa);
        time_filter(4, isa);
        time_noise(isa);
        time_draws(isa);
    }
    time_radio(11.2e6, 11.2e6, 2);
    time_radio(22.4e6, 22.4e6, 4);
    time_radio(8e6, 1.4e6, 1);
    time_radio(1.4e6, 8e6, 1);
    return 0;
}
