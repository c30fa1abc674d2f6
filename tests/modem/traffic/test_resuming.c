/* A transfer that goes on from the part that an earlier run has kept. */
#include "tests/modem/traffic/file_ends.h"

#include "modem/traffic/wire.h"

#define PART "out.harqlink.part"

enum { FILE_BYTES = 600000 };

/* Runs to the end, which must be a whole file and nothing else. Returns the bytes not carried. */
static uint64_t finish_whole(link_model *link, size_t size)
{
    model_run_to_end(link, 60);
    hl_transfer_progress sent = status_of(link->ends[0]).sending;
    hl_transfer_progress got = status_of(link->ends[1]).receiving;
    close_link(link, NULL, NULL);
    assert_file_holds("out", content, size);
    assert_true(sent.done_bytes == size && sent.total_bytes == (int64_t)size);
    assert_true(got.done_bytes == size && got.total_bytes == (int64_t)size);
    assert_int_equal(sent.resumed_bytes, got.resumed_bytes);
    return got.resumed_bytes;
}

static void a_cut_transfer_keeps_every_byte_and_goes_on(void **state)
{
    (void)state;
    write_file("in", content, sizeof content);
    uint64_t kept = 0;
    for (int cut = 0; cut < 2; cut++) {
        link_model link = link_for("in", "out");
        model_run_for(&link, 0.4);
        hl_transfer_progress got = status_of(link.ends[1]).receiving;
        assert_true(got.resumed_bytes == kept && got.done_bytes > kept);
        kept = got.done_bytes;
        close_link(&link, "the run ended first", PART "; run both ends again to resume");
        assert_file_holds(PART, content, kept);
    }
    link_model link = link_for("in", "out");
    assert_int_equal(finish_whole(&link, sizeof content), kept);
    assert_int_equal(count_files(false), 2);
}

static void any_length_resumes_in_the_smallest_payloads(void **state)
{
    (void)state;
    const size_t lengths[] = {0, 1, 2999, 3000};
    write_file("in", content, 3000);
    for (int i = 0; i < 10 * HL_COUNT(lengths); i++) {
        write_file(PART, content, lengths[i % 4]);
        link_model link = link_for("in", "out");
        link.random.state = (uint64_t)i;
        link.paths[0] = link.paths[1] = model_rough_path(4, 0.4);
        link.paths[0].min_bytes = link.paths[0].max_bytes = HL_MIN_TRAFFIC_PAYLOAD_BYTES;
        link.paths[1] = link.paths[0];
        assert_int_equal(finish_whole(&link, 3000), lengths[i % 4]);
        assert_int_equal(count_files(false), 2);
    }
}

static void a_part_of_another_file_is_not_used(void **state)
{
    (void)state;
    write_file("in", content, FILE_BYTES);
    for (int longer = 0; longer < 2; longer++) {
        content[FILE_BYTES / 4] ^= !longer;
        write_file(PART, content, longer ? FILE_BYTES + 1 : FILE_BYTES / 2);
        content[FILE_BYTES / 4] ^= !longer;
        link_model link = link_for("in", "out");
        assert_int_equal(finish_whole(&link, FILE_BYTES), 0);
        assert_int_equal(count_files(false), 2);
    }
}

static void a_part_outlasts_a_shorter_attempt_at_another_file(void **state)
{
    (void)state;
    write_file("wrong", content + 1, 8000000);
    write_file(PART, content, 7000000);
    link_model link = link_for("wrong", "out");
    model_run_for(&link, 0.3);
    assert_between(status_of(link.ends[1]).receiving.done_bytes, 1, 6e6);
    close_link(&link, "the run ended first", "7000000 bytes are kept");
    assert_file_holds(PART, content, 7000000);
    assert_int_equal(count_files(false), 2);
}

static void a_wrong_hash_at_the_end_removes_the_part(void **state)
{
    (void)state;
    write_file("in", content, FILE_BYTES);
    write_file(PART, content, FILE_BYTES / 2);
    link_model link = link_for("in", "out");
    link.paths[0] = model_clean_path(50, 116);
    payloads_until_corruption = 100;
    finish_link(&link, "hash does not match", "the partial data was discarded");
    assert_int_equal(count_files(false), 1);
}

/* As a release from before resuming: it has no such flag, and must be sent no such message. */
static bool next_of_first_release(void *end, uint8_t *payload, size_t size, uint32_t *ticket)
{
    if (!hl_traffic_next_payload(end, payload, size, ticket))
        return false;
    if (payload[0] == HL_MESSAGE_HELLO)
        payload[5] &= 7;
    assert_true(payload[0] != HL_MESSAGE_OFFER && payload[0] != HL_MESSAGE_START);
    return true;
}

static void a_sender_that_cannot_resume_starts_over(void **state)
{
    (void)state;
    write_file("in", content, FILE_BYTES);
    write_file(PART, content, FILE_BYTES / 2);
    link_model link = link_for("in", "out");
    link.calls =
        &(model_calls){advance_in_lockstep, next_of_first_release, settle, deliver, is_finished};
    assert_int_equal(finish_whole(&link, FILE_BYTES), 0);
    assert_int_equal(count_files(false), 2);
}

static void links_and_another_runs_part_are_left_alone(void **state)
{
    (void)state;
    write_file("in", content, FILE_BYTES);
    for (int kind = 0; kind < 3; kind++) {
        write_file(kind < 2 ? "other" : PART, content, 1000);
        assert_int_equal(kind == 0   ? symlink("other", PART)
                         : kind == 1 ? link("other", PART)
                                     : 0,
                         0);
        hl_traffic *rival = kind == 2 ? create_end("", "out", 3) : NULL;
        link_model model = link_for("in", "out");
        assert_int_equal(finish_whole(&model, FILE_BYTES), 0);
        hl_traffic_destroy(rival);
        assert_file_holds(PART, content, 1000);
        assert_int_equal(unlink(PART), 0);
    }
}

static bool next_sealed(void *end, uint8_t *payload, size_t size, uint32_t *ticket)
{
    bool filled = hl_traffic_next_payload(end, payload, size, ticket);
    assert_true(!filled || (payload[0] != HL_MESSAGE_OFFER && payload[0] != HL_MESSAGE_START));
    return filled;
}

static link_model keyed_link(const char *senders_key)
{
    link_model link = link_between(
        create_traffic((hl_traffic_settings){.send_path = "in", .key_path = senders_key}),
        create_traffic((hl_traffic_settings){
            .receive_path = "out", .key_path = "key", .role = HL_ROLE_STATION}));
    static const model_calls calls = {advance_in_lockstep, next_sealed, settle, deliver,
                                      is_finished};
    link.calls = &calls;
    return link;
}

static void with_a_key_only_its_holder_learns_of_the_part_or_changes_it(void **state)
{
    (void)state;
    write_file("in", content, FILE_BYTES);
    write_file("key", content, 32);
    write_file("other-key", content + 1, 32);
    write_file(PART, content, FILE_BYTES / 2);
    for (int has_key = 0; has_key < 2; has_key++) {
        link_model link = keyed_link(has_key ? "other-key" : "");
        model_run_for(&link, 6);
        close_link(&link, "after 0 of", "300000 bytes are kept");
        assert_file_holds(PART, content, FILE_BYTES / 2);
    }
    link_model link = keyed_link("key");
    assert_int_equal(finish_whole(&link, FILE_BYTES), FILE_BYTES / 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        file_test(a_cut_transfer_keeps_every_byte_and_goes_on),
        file_test(any_length_resumes_in_the_smallest_payloads),
        file_test(a_part_of_another_file_is_not_used),
        file_test(a_part_outlasts_a_shorter_attempt_at_another_file),
        file_test(a_wrong_hash_at_the_end_removes_the_part),
        file_test(a_sender_that_cannot_resume_starts_over),
        file_test(links_and_another_runs_part_are_left_alone),
        file_test(with_a_key_only_its_holder_learns_of_the_part_or_changes_it),
    };
    return cmocka_run_group_tests(tests, enter_directory, remove_directory);
}
