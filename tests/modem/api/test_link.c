#include "include/harqlink.h"

#include <pthread.h>
#include <string.h>

#include "phy/base/random.h"
#include "tests/support/check.h"

#define DEMO(...)                                                                                  \
    ((const char *[]){"demo", "--clock", "lockstep", "--profile", "2.5", __VA_ARGS__, NULL})

static uint8_t sent[200000]; /* more than a pipe holds */
static char error[512];

static void *write_all(void *link)
{
    bool written = hl_link_write(link, sent, sizeof sent);
    hl_link_end_writing(link);
    return written ? link : NULL;
}

static void a_stream_arrives_whole(void **state)
{
    (void)state;
    static uint8_t heard[sizeof sent + 1];
    hl_random_fill(&(hl_random){1}, sent, sizeof sent);
    hl_link *link =
        hl_link_open(DEMO("--mcs", "64qam-3/4"), HL_LINK_WRITE | HL_LINK_READ, error, sizeof error);
    assert_non_null(link);
    pthread_t writer;
    assert_int_equal(pthread_create(&writer, NULL, write_all, link), 0);
    size_t size = 0;
    long count = 0;
    while ((count = hl_link_read(link, heard + size, sizeof heard - size)) > 0)
        size += (size_t)count;
    void *written = NULL;
    assert_int_equal(pthread_join(writer, &written), 0);
    assert_non_null(written);
    assert_int_equal(count, 0);
    assert_int_equal(size, sizeof sent);
    assert_memory_equal(heard, sent, sizeof sent);
    assert_true(hl_link_close(link, error, sizeof error));
}

static void a_dead_link_fails_with_its_cause(void **state)
{
    (void)state;
    hl_link *link = hl_link_open(DEMO("--snr", "-30", "--timeout", "0.1", "--duration", "0.5"),
                                 HL_LINK_WRITE | HL_LINK_READ, error, sizeof error);
    assert_non_null(link);
    (void)hl_link_write(link, "x", 1);
    char byte = 0;
    assert_int_equal(hl_link_read(link, &byte, 1), -1);
    assert_false(hl_link_close(link, error, sizeof error));
    assert_between(strlen(error), 20, sizeof error);
}

static void bad_arguments_are_named(void **state)
{
    (void)state;
    assert_null(hl_link_open(DEMO("--shceme", "stc"), 0, error, sizeof error));
    assert_contains(error, "--scheme");
    assert_null(hl_link_open((const char *[]){NULL}, 0, error, sizeof error));
    assert_contains(error, "first argument");
    assert_null(hl_link_open(DEMO("--send", "file"), HL_LINK_WRITE, error, sizeof error));
    assert_contains(error, "--send");
    assert_null(hl_link_open(DEMO("--mcs", "8psk"), HL_LINK_WRITE, NULL, 0));
}

static void the_version_is_the_projects(void **state)
{
    (void)state;
    assert_string_equal(hl_version(), HL_VERSION);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_stream_arrives_whole),
        cmocka_unit_test(a_dead_link_fails_with_its_cause),
        cmocka_unit_test(bad_arguments_are_named),
        cmocka_unit_test(the_version_is_the_projects),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
