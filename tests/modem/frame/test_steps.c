/* Nothing that the receiver remembers may keep it deaf after the signal has changed at a stroke. */
#include "tests/support/cell.h"
#include "tests/support/check.h"

enum { BASE, STATION, SETTLING_FRAMES = 12, WATCHED_FRAMES = 12, MOST_LOST_BURSTS = 5 };

static test_cell cell;
static float receive_gain;
static bool is_inverted;

static void distort(int end, int rx, int count)
{
    for (int i = 0; i < count && end == STATION; i++)
        cell.burst[rx][i] =
            receive_gain * (is_inverted ? conjf(cell.burst[rx][i]) : cell.burst[rx][i]);
}

static void open_link(double profile_mhz, int antennas, double snr_db)
{
    hl_config config = test_config(profile_mhz, antennas, "chase", "qpsk-1/2");
    config.air.frame_ms = profile_mhz > 2 ? 5 : 10;
    test_cell_open(&cell, &config, 1, snr_db);
    cell.distort = distort;
    receive_gain = 1;
    is_inverted = false;
    test_cell_run(&cell, SETTLING_FRAMES);
}

static int lost_bursts(int frames)
{
    uint64_t before = test_end_status(&cell, STATION).bursts_heard;
    test_cell_run(&cell, frames);
    return frames - (int)(test_end_status(&cell, STATION).bursts_heard - before);
}

static double uniform(hl_random *random, double least, double most)
{
    return least + (most - least) * hl_random_uniform(random);
}

/* A step of a fifth of a subcarrier is too small to look like retuning, and too large to track. */
static void every_small_step_of_the_carrier_is_followed(void **state)
{
    (void)state;
    open_link(1.25, 1, 20);
    for (int step = 1; step <= 30; step++) {
        cell.ends[STATION].path.offset_hz += (step % 2 ? 100 : -100) * step;
        assert_between(lost_bursts(MOST_LOST_BURSTS + 2), 0, MOST_LOST_BURSTS - 2);
    }
    test_cell_close(&cell);
}

static void take_random_steps(hl_random *random)
{
    test_path *path = &cell.ends[STATION].path;
    unsigned kinds = 1 + (unsigned)hl_random_below(random, 31);
    if (kinds & 1U)
        path->offset_hz += uniform(random, -3e3, 3e3);
    if (kinds & 2U)
        path->offset_hz = uniform(random, -60e3, 60e3);
    if (kinds & 4U)
        path->clock_ppm = uniform(random, -60, 60);
    if (kinds & 8U)
        receive_gain = (float)sqrt(hl_db_to_power(uniform(random, -40, 10)));
    if (kinds & 16U)
        path->delay_samples = (int)uniform(random, 0, cell.frame_samples / 25.0);
}

static void any_mixture_of_steps_costs_five_bursts_at_most(void **state)
{
    (void)state;
    hl_random random = {7};
    for (int antennas = 1; antennas <= 2; antennas++) {
        open_link(1.25 * antennas, antennas, antennas == 1 ? 6 : 25);
        for (int trial = 0; trial < 16; trial++) {
            take_random_steps(&random);
            assert_between(lost_bursts(WATCHED_FRAMES), 0, MOST_LOST_BURSTS);
        }
        test_cell_close(&cell);
    }
}

static void the_spectrum_may_be_inverted_and_put_back(void **state)
{
    (void)state;
    for (int antennas = 1; antennas <= 4; antennas *= 2) {
        open_link(2.5, antennas, 12);
        cell.ends[STATION].path.offset_hz = 31e3;
        for (int change = 0; change < 2; change++) {
            is_inverted = !is_inverted;
            test_cell_run(&cell, 15);
            assert_between(lost_bursts(8), 0, 0);
            assert_int_equal(test_end_status(&cell, STATION).impairments.iq_swapped, is_inverted);
        }
        test_cell_close(&cell);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_small_step_of_the_carrier_is_followed),
        cmocka_unit_test(any_mixture_of_steps_costs_five_bursts_at_most),
        cmocka_unit_test(the_spectrum_may_be_inverted_and_put_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
