/* Once a link runs, none of its threads allocates: not the modem's, FFTW's or the virtual radio's.
 */
#include <errno.h>
#include <malloc.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

#include "modem/config/table.h"
#include "modem/link/run.h"
#include "radio/host.h"
#include "tests/support/cell.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

static atomic_long allocations;

#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
/* The sanitizers own the allocator, and call this for each allocation. */
void __sanitizer_malloc_hook(const volatile void *memory, size_t size);
void __sanitizer_malloc_hook(const volatile void *memory, size_t size)
{
    (void)memory;
    (void)size;
    allocations++;
}
#else
/* NOLINTBEGIN(bugprone-reserved-identifier, readability-inconsistent-declaration-parameter-name) */
void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *memory, size_t size);
void *__libc_memalign(size_t alignment, size_t size);

void *malloc(size_t size)
{
    allocations++;
    return __libc_malloc(size);
}

void *calloc(size_t count, size_t size)
{
    allocations++;
    return __libc_calloc(count, size);
}

void *realloc(void *memory, size_t size)
{
    allocations++;
    return __libc_realloc(memory, size);
}

void *memalign(size_t alignment, size_t size)
{
    allocations++;
    return __libc_memalign(alignment, size);
}

void *aligned_alloc(size_t alignment, size_t size)
{
    return memalign(alignment, size);
}

int posix_memalign(void **memory, size_t alignment, size_t size)
{
    *memory = memalign(alignment, size);
    return *memory ? 0 : ENOMEM;
}
/* NOLINTEND(bugprone-reserved-identifier, readability-inconsistent-declaration-parameter-name) */
#endif

static hl_run_status wait_for_bursts(hl_run *run, uint64_t bursts)
{
    hl_run_status status = {0};
    while (status.link.bursts_heard < bursts && !status.ended) {
        hl_sleep_s(0.002);
        hl_run_get_status(run, &status);
    }
    assert_false(status.ended);
    return status;
}

static void count_allocations(hl_config config, uint64_t bursts)
{
    config.channel.spec = (hl_channel_spec){.kind = HL_CHANNEL_VEH_A, .speed_kmh = 120};
    config.channel.snr_db = 7;
    config.channel.clock = HL_CLOCK_LOCKSTEP;
    long at_start = allocations;
    hl_run *run = hl_run_start(HL_RUN_DEMO, &config, NULL);
    assert_non_null(run);
    hl_run_status before = wait_for_bursts(run, 6);
    long when_running = allocations;
    hl_run_status after = wait_for_bursts(run, before.link.bursts_heard + bursts);
    /* A file's blocks wait for its reader thread, and for a handshake that this link may lose. */
    for (int wait = 0; wait < 20 && after.link.downlink.schemes[0].transmissions[1].sent == 0;
         wait++)
        after = wait_for_bursts(run, after.link.bursts_heard + bursts);
    long at_end = allocations;
    hl_run_destroy(run);
    assert_between(when_running - at_start, 50, INFINITY); /* so the counter does count */
    assert_between(after.link.downlink.schemes[0].transmissions[1].sent, 1, INFINITY);
    assert_int_equal(at_end, when_running);
}

static void no_profile_allocates(void **state)
{
    (void)state;
    for (int scale = 1; scale <= 16; scale *= 2) {
        hl_config config = test_config(1.25 * scale, 1, "chase", "16qam-1/2");
        config.air.ici_cancel = true;
        count_allocations(config, 16);
    }
}

static void no_scheme_and_no_file_allocates(void **state)
{
    (void)state;
    hl_config config =
        test_config(2.5, 4, "sicc+core,stc-adaptive,sttd,precode-progressive,ici-retx,freq-hop+ir",
                    "16qam-3/4");
    assert_true(hl_air_set(&config.air, "receiver", "ml", NULL));
    (void)snprintf(config.send_path, sizeof config.send_path, "%s",
                   scratch_random_file("sent", 2000000));
    count_allocations(config, 100);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_profile_allocates),
        cmocka_unit_test(no_scheme_and_no_file_allocates),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
