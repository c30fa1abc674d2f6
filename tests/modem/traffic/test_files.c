/* The whole layer, with its threads, on real files and pipes. */
#include "tests/modem/traffic/file_ends.h"

#include <pthread.h>
#include <sodium.h>
#include <sys/resource.h>

static void files_of_any_length_cross(void **state)
{
    (void)state;
    const size_t sizes[] = {0, 1, 4 << 20, LARGEST_FILE_BYTES};
    for (int i = 0; i < HL_COUNT(sizes); i++) {
        write_file("in", content, sizes[i]);
        link_model link = link_for("in", "out");
        assert_true(hl_traffic_has_source(link.ends[0]));
        assert_false(hl_traffic_has_source(link.ends[1]));
        finish_link(&link, NULL, NULL);
        assert_file_holds("out", content, sizes[i]);
        assert_int_equal(count_files(true), 2);
    }
}

static void lockstep_runs_repeat_and_cross_both_ways(void **state)
{
    (void)state;
    write_file("a", content, 5000000);
    write_file("b", content + 1, 700000);
    uint64_t fingerprints[2];
    for (int run = 0; run < 2; run++) {
        air_fingerprint = 0;
        link_model link = link_between(create_end("a", "from-b", 1), create_end("b", "from-a", 2));
        finish_link(&link, NULL, NULL);
        fingerprints[run] = air_fingerprint;
    }
    assert_int_equal(fingerprints[0], fingerprints[1]);
    assert_file_holds("from-a", content, 5000000);
    assert_file_holds("from-b", content + 1, 700000);
}

static void the_trailer_holds_the_published_blake2b(void **state)
{
    (void)state;
    write_file("in", (const uint8_t *)"abc", 3);
    link_model link = link_for("in", "out");
    link.paths[0].lost_types = 1 << 4;
    model_run_for(&link, 1);
    hl_traffic_advance(link.ends[0], 1002, 0.03);
    uint8_t payload[116] = {0};
    uint32_t ticket;
    while (payload[0] != 4 || payload[3] != 15) {
        assert_true(hl_traffic_next_payload(link.ends[0], payload, sizeof payload, &ticket));
    }
    char hex[81];
    assert_string_equal(sodium_bin2hex(hex, sizeof hex, payload + 4, 40), /* b2sum -l 256 */
                        "0000000000000003"
                        "bddd813c634239723171ef3fee98579b94964e3bb1cb3e427262c8c068d52319");
    close_link(&link, "may have the whole file", "no file was created");
}

static void an_existing_file_changes_only_at_the_end(void **state)
{
    (void)state;
    write_file("in", content, 3000000);
    write_file("out", content + 5, 10);
    assert_int_equal(chmod("out", 0640), 0);
    assert_int_equal(symlink("out", "alias"), 0);
    link_model link = link_for("in", "alias");
    model_run_for(&link, 0.25);
    assert_int_equal(status_of(link.ends[1]).receiving.state, HL_TRANSFER_RUNNING);
    assert_file_holds("out", content + 5, 10);
    finish_link(&link, NULL, NULL);
    assert_file_holds("out", content, 3000000);
    struct stat file;
    assert_true(lstat("alias", &file) == 0 && S_ISLNK(file.st_mode));
    assert_true(stat("out", &file) == 0 && (file.st_mode & 0777) == 0640);
}

static void assert_paths_refused(const char *send_path, const char *receive_path, const char *text)
{
    hl_error error;
    assert_null(hl_traffic_create(&(hl_traffic_settings){.send_path = send_path,
                                                         .receive_path = receive_path,
                                                         .timeout_s = 1},
                                  &error));
    assert_true(error.bad_usage);
    if (!strstr(error.text, text))
        fail_msg("the error is \"%s\"", error.text);
}

static void bad_paths_are_refused(void **state)
{
    (void)state;
    write_file("in", content, 1);
    assert_int_equal(symlink("nothing", "dangling"), 0);
    assert_paths_refused("absent", "out", "cannot read absent: No such file");
    assert_paths_refused(".", "", "is a directory");
    assert_paths_refused("in", ".", "is a directory");
    assert_paths_refused("in", "absent/", "Is a directory");
    assert_paths_refused("in", "absent/out", "cannot write absent/out: No such file");
    assert_paths_refused("in", "in/out", "Not a directory");
    assert_paths_refused("in", "dangling", "link to nothing");
    assert_int_equal(count_files(false), 2);
}

static void fifos_stall_without_failing(void **state)
{
    (void)state;
    assert_int_equal(mkfifo("in", 0600) | mkfifo("out", 0600), 0);
    link_model link = link_for("in", "out");
    model_run_for(&link, 6);
    assert_int_equal(status_of(link.ends[0]).sending.total_bytes, -1);

    int input = open("in", O_WRONLY | O_NONBLOCK), output = -1;
    size_t written = 0, received = 0;
    /* The threads wait for the pipes on the wall clock, so no air time bounds this. */
    for (int frame = 0; received < sizeof content; frame++) {
        ssize_t count = input < 0 ? 0 : write(input, content + written, sizeof content - written);
        written += count > 0 ? (size_t)count : 0;
        if (written == sizeof content && input >= 0 && close(input) == 0)
            input = -1;
        if (output < 0 && frame >= 1500 && written >= 7000000) {
            assert_between(written, 7e6, 2 * (4 << 20) + (64 << 10));
            output = open("out", O_RDONLY | O_NONBLOCK);
        }
        count = output < 0 ? 0 : read(output, read_back + received, sizeof read_back - received);
        received += count > 0 ? (size_t)count : 0;
        assert_int_not_equal(status_of(link.ends[0]).sending.state, HL_TRANSFER_FAILED);
        model_run_frame(&link);
    }
    finish_link(&link, NULL, NULL);
    assert_int_equal(read(output, read_back, 1), 0);
    close(output);
    assert_true(memcmp(read_back, content, sizeof content) == 0);
    struct stat file;
    assert_true(stat("out", &file) == 0 && S_ISFIFO(file.st_mode));
}

/* Creates an end while a standard descriptor stands for `fd`, which is then closed. */
static hl_traffic *create_redirected(int standard_fd, int fd)
{
    (void)fflush(stdout);
    int saved = dup(standard_fd);
    dup2(fd, standard_fd);
    hl_traffic *traffic =
        standard_fd == STDIN_FILENO ? create_end("-", "", 1) : create_end("", "-", 2);
    dup2(saved, standard_fd);
    close(saved);
    close(fd);
    return traffic;
}

static void standard_streams_pass_bytes_on_at_once(void **state)
{
    (void)state;
    int input[2], output[2];
    assert_int_equal(pipe(input) | pipe(output), 0);
    link_model link = link_between(create_redirected(STDIN_FILENO, input[0]),
                                   create_redirected(STDOUT_FILENO, output[1]));
    assert_int_equal(write(input[1], "hello", 5), 5);
    while (status_of(link.ends[0]).sending.done_bytes < 5 && !model_is_deserted(&link))
        model_run_frame(&link);
    assert_int_equal(read(output[0], read_back, sizeof read_back), 5);
    assert_memory_equal(read_back, "hello", 5);

    /* Now the reader leaves, which must not raise SIGPIPE. */
    close(output[0]);
    assert_int_equal(write(input[1], "again", 5), 5);
    while (!model_is_deserted(&link))
        model_run_frame(&link);
    close(input[1]);
    close_link(&link, "output pipe was closed", "5 unverified bytes were written");
}

static void closing_does_not_wait_for_a_full_pipe(void **state)
{
    (void)state;
    write_file("in", content, 1000000);
    int output[2];
    assert_int_equal(pipe(output), 0);
    link_model link =
        link_between(create_end("in", "", 1), create_redirected(STDOUT_FILENO, output[1]));
    model_run_for(&link, 1);
    close_link(&link, "the run ended first", "unverified bytes were written");
    close(output[0]);
}

static void devices_are_written_directly(void **state)
{
    (void)state;
    write_file("in", content, 500000);
    /* Through descriptors, so that not even a defect could replace the machine's devices. */
    link_model link = link_between(create_end("in", "", 1),
                                   create_redirected(STDOUT_FILENO, open("/dev/null", O_WRONLY)));
    finish_link(&link, NULL, NULL);
    link = link_between(create_end("in", "", 1),
                        create_redirected(STDOUT_FILENO, open("/dev/full", O_WRONLY)));
    finish_link(&link, "the other end's disk is full", "the disk is full (No space left");
}

static void a_failed_write_leaves_the_old_file(void **state)
{
    (void)state;
    write_file("in", content, 2000000);
    write_file("out", content + 5, 10);
    struct rlimit previous;
    assert_int_equal(getrlimit(RLIMIT_FSIZE, &previous), 0);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &(struct rlimit){1000000, previous.rlim_max}), 0);
    link_model link = link_for("in", "out");
    model_run_to_end(&link, 30);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &previous), 0);
    close_link(&link, "could not write its output",
               "(File too large); the existing file is untouched, and 1000000 bytes are kept in "
               "out.harqlink.part");
    assert_file_holds("out", content + 5, 10);
    assert_file_holds("out.harqlink.part", content, 1000000);
    assert_int_equal(count_files(false), 3);
}

static void a_failed_read_is_reported(void **state)
{
    (void)state;
    link_model link = link_between(create_end("/proc/self/mem", "", 1), NULL); /* page 0: EIO */
    finish_link(&link, "cannot read it (Input/output error)", NULL);
}

/* Starts a transfer, and returns once the sender has read only the first part of its file. */
static link_model link_in_mid_file(void)
{
    write_file("in", content, 6000000);
    /* An old date shows a change however coarse the file system's clock is. */
    assert_int_equal(utimensat(AT_FDCWD, "in", (struct timespec[2]){0}, 0), 0);
    link_model link = link_for("in", "out");
    model_run_for(&link, 0.1);
    return link;
}

static void an_input_that_is_rewritten_replaces_nothing(void **state)
{
    (void)state;
    const size_t new_lengths[] = {0, 6000000};
    write_file("out", content + 5, 10);
    for (int i = 0; i < HL_COUNT(new_lengths); i++) {
        link_model link = link_in_mid_file();
        write_file("in", content + 1, new_lengths[i]);
        finish_link(&link, "it changed while it was read", "the existing file is untouched");
        assert_file_holds("out", content + 5, 10);
    }
}

static void an_input_may_grow(void **state)
{
    (void)state;
    write_file("out.harqlink.part", content, 1000);
    link_model link = link_in_mid_file();
    write_file("in", content, 6100000);
    finish_link(&link, NULL, NULL);
    assert_file_holds("out", content, 6100000);
}

static void one_wrong_bit_yields_no_file(void **state)
{
    (void)state;
    write_file("in", content, 100000);
    link_model link = link_for("in", "out");
    link.paths[0] = model_clean_path(50, 116);
    payloads_until_corruption = 100;
    finish_link(&link, "hash does not match",
                "receiving to out failed after 100000 of 100000 bytes: the data does not match");
    assert_int_equal(count_files(false), 1);
}

static void failures_say_how_far_they_came(void **state)
{
    (void)state;
    write_file("in", content, 8000000);
    link_model link = link_between(create_end("in", "", 1), NULL);
    finish_link(&link, "sending in failed after 0 of 8000000 bytes: no other end answered", NULL);

    link = link_between(create_end("in", "", 1), NULL);
    hl_traffic_peer_changed(link.ends[0]);
    finish_link(&link, "the other end was heard, but the transfer did not begin", NULL);

    link = link_for("in", "");
    model_run_for(&link, 1);
    assert_true(link.has_left[0] && !link.has_left[1]);
    close_link(&link, "start it with --receive", NULL);

    link = link_for("in", "out");
    model_run_for(&link, 0.4);
    link.paths[0].loss = link.paths[1].loss = 1;
    finish_link(&link, "of 8000000 bytes: no progress for 5 s", "no file was created");

    link = link_for("in", "out");
    model_run_for(&link, 0.4);
    hl_traffic_abort(link.ends[0]);
    finish_link(&link, "the run ended first", "the other end was stopped");
    assert_int_equal(count_files(false), 2);
}

static void a_discarding_end_checks_and_keeps_nothing(void **state)
{
    (void)state;
    write_file("in", content, 600000);
    hl_traffic_settings settings = {.send_path = "in", .discard_received = true, .timeout_s = 5};
    link_model link = link_between(hl_traffic_create(&settings, NULL), NULL);
    link.loopback = true;
    model_run_to_end(&link, 30);
    assert_int_equal(status_of(link.ends[0]).receiving.done_bytes, 600000);
    close_link(&link, NULL, NULL);
    assert_int_equal(count_files(false), 1);
}

static void advance_freely(void *end, double air_time_s, double harq_limit_s)
{
    hl_traffic_advance(end, air_time_s, harq_limit_s);
}

static void *watch_until_finished(void *traffic)
{
    while (!is_finished(traffic))
        usleep(200);
    return NULL;
}

/* The I/O threads run beside the calls, as on the wall clock: work for ThreadSanitizer. */
static void files_cross_without_lockstep(void **state)
{
    (void)state;
    write_file("in", content, sizeof content);
    link_model link = link_for("in", "out");
    link.calls = &(model_calls){advance_freely, next_payload, settle, deliver, is_finished};
    pthread_t watcher;
    assert_int_equal(pthread_create(&watcher, NULL, watch_until_finished, link.ends[1]), 0);
    while (!model_is_deserted(&link))
        model_run_frame(&link);
    pthread_join(watcher, NULL);
    close_link(&link, NULL, NULL);
    assert_file_holds("out", content, sizeof content);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        file_test(files_of_any_length_cross),
        file_test(lockstep_runs_repeat_and_cross_both_ways),
        file_test(the_trailer_holds_the_published_blake2b),
        file_test(an_existing_file_changes_only_at_the_end),
        file_test(bad_paths_are_refused),
        file_test(fifos_stall_without_failing),
        file_test(standard_streams_pass_bytes_on_at_once),
        file_test(closing_does_not_wait_for_a_full_pipe),
        file_test(devices_are_written_directly),
        file_test(a_failed_write_leaves_the_old_file),
        file_test(a_failed_read_is_reported),
        file_test(an_input_that_is_rewritten_replaces_nothing),
        file_test(an_input_may_grow),
        file_test(one_wrong_bit_yields_no_file),
        file_test(failures_say_how_far_they_came),
        file_test(a_discarding_end_checks_and_keeps_nothing),
        file_test(files_cross_without_lockstep),
    };
    return cmocka_run_group_tests(tests, enter_directory, remove_directory);
}
