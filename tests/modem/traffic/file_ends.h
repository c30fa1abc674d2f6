/* Two ends of the link model on real files, in a directory of the test's own. */
#ifndef TESTS_MODEM_TRAFFIC_FILE_ENDS_H
#define TESTS_MODEM_TRAFFIC_FILE_ENDS_H

#include "tests/modem/traffic/traffic_end.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

enum { LARGEST_FILE_BYTES = 9000001 }; /* over two windows */

static uint8_t content[LARGEST_FILE_BYTES], read_back[LARGEST_FILE_BYTES + 1];
static char directory[] = "/tmp/harqlink-traffic-XXXXXX";
static uint64_t air_fingerprint;
static int payloads_until_corruption = -1;

static inline bool next_payload(void *end, uint8_t *payload, size_t size, uint32_t *ticket)
{
    if (!hl_traffic_next_payload(end, payload, size, ticket))
        return false;
    if (payload[0] >= 0x80 && payloads_until_corruption >= 0 && payloads_until_corruption-- == 0)
        payload[size - 1] ^= 1;
    uint64_t head;
    memcpy(&head, payload, sizeof head);
    air_fingerprint = hl_seed_derive(air_fingerprint, head);
    return true;
}

static const model_calls lockstep_calls = {advance_in_lockstep, next_payload, settle, deliver,
                                           is_finished};

static inline hl_traffic *create_end(const char *send_path, const char *receive_path, uint64_t seed)
{
    return create_traffic(
        (hl_traffic_settings){.send_path = send_path, .receive_path = receive_path, .seed = seed});
}

static inline link_model link_between(hl_traffic *first, hl_traffic *second)
{
    return (link_model){.calls = &lockstep_calls,
                        .ends = {first, second},
                        .paths = {model_rough_path(200, 0.1), model_rough_path(200, 0.1)},
                        .harq_limit_frames = 6,
                        .random = {1}};
}

static inline link_model link_for(const char *send_path, const char *receive_path)
{
    return link_between(create_end(send_path, "", 1), create_end("", receive_path, 2));
}

/* Closes both ends. Their errors must hold these texts, and be empty where a text is NULL. */
static inline void close_link(link_model *link, const char *first_error, const char *second_error)
{
    const char *expected[] = {first_error, second_error};
    for (int i = 0; i < 2 && link->ends[i]; i++) {
        hl_traffic_status status;
        hl_traffic_close(link->ends[i], &status);
        hl_traffic_destroy(link->ends[i]);
        bool failed = status.sending.state == HL_TRANSFER_FAILED ||
                      status.receiving.state == HL_TRANSFER_FAILED;
        if (expected[i] ? !failed || !strstr(status.error.text, expected[i]) : failed)
            fail_msg("end %d says \"%s\"", i, status.error.text);
        assert_false(status.error.bad_usage);
    }
    model_release(link);
}

static inline void finish_link(link_model *link, const char *first_error, const char *second_error)
{
    model_run_to_end(link, 30);
    close_link(link, first_error, second_error);
}

static inline void write_file(const char *path, const uint8_t *bytes, size_t size)
{
    int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0644);
    assert_int_equal(write(fd, bytes, size), size);
    close(fd);
}

static inline void assert_file_holds(const char *path, const uint8_t *bytes, size_t size)
{
    int fd = open(path, O_RDONLY);
    assert_int_equal(read(fd, read_back, sizeof read_back), size);
    close(fd);
    assert_true(memcmp(read_back, bytes, size) == 0);
}

static inline int count_files(bool remove_them)
{
    DIR *listing = opendir(".");
    assert_non_null(listing);
    int count = 0;
    for (const struct dirent *entry = readdir(listing); entry; entry = readdir(listing))
        if (entry->d_name[0] != '.')
            count += !remove_them || unlink(entry->d_name) == 0;
    closedir(listing);
    return count;
}

static inline int enter_directory(void **state)
{
    (void)state;
    hl_random_fill(&(hl_random){1}, content, sizeof content);
    if (!mkdtemp(directory) || chdir(directory) != 0)
        abort(); /* the teardown empties the current directory */
    return 0;
}

static inline int empty_directory(void **state)
{
    (void)state;
    count_files(true);
    return 0;
}

static inline int remove_directory(void **state)
{
    (void)state;
    return rmdir(directory);
}

#define file_test(name) cmocka_unit_test_teardown(name, empty_directory)

#endif
