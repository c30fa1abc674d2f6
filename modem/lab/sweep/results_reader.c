/* Loads and merges files of results, checking every count, since a file may be damaged. */
#include <errno.h>
#include <string.h>
#include <sys/stat.h>

#include "modem/lab/sweep/results_file.h"

enum { MAX_FILE_BYTES = 256 << 20 };

/* Clears `*good` unless the value is an integer in range. */
static int64_t integer(const json_t *value, int64_t low, int64_t high, bool *good)
{
    json_int_t number = json_integer_value(value);
    *good = *good && json_is_integer(value) && number >= low && number <= high;
    return *good ? number : low;
}

static int64_t field(const json_t *object, const char *key, int64_t low, int64_t high, bool *good)
{
    return integer(json_object_get(object, key), low, high, good);
}

static const char *text_field(const json_t *object, const char *key, bool *good)
{
    const char *text = json_string_value(json_object_get(object, key));
    *good = *good && text;
    return text ? text : "";
}

static void read_histogram(const json_t *histogram, int64_t sent, int64_t counts[HL_SINR_BINS],
                           bool *good)
{
    const json_t *bins = json_object_get(histogram, "counts");
    double from_db = json_number_value(json_object_get(histogram, "from_db"));
    double first = (from_db - HL_SINR_FROM_DB) * HL_SINR_BINS_A_DB;
    *good = *good && first >= 0 && first + (double)json_array_size(bins) <= HL_SINR_BINS;
    for (size_t bin = 0; *good && bin < json_array_size(bins); bin++)
        counts[(size_t)first + bin] =
            integer(json_array_get(bins, bin), 0, sent * HL_MAX_STREAMS, good);
}

static void read_transmission(const json_t *object, const hl_counts *counts,
                              hl_transmission_counts *sums, bool *good)
{
    const json_t *raw = json_object_get(object, "counts");
    int64_t blocks = counts->blocks;
    int64_t bits = counts->compared_bits;
    sums->sent = field(object, "sent", 0, blocks, good);
    sums->block_errors = field(raw, "block_errors", 0, blocks, good);
    sums->bit_errors = field(raw, "bit_errors", 0, blocks * bits, good);
    sums->squared_bit_errors = field(raw, "squared_bit_errors", 0, blocks * bits * bits, good);
    sums->undetected = field(raw, "undetected", 0, blocks, good);
    sums->rows = field(raw, "rows", 0, blocks * HL_MAX_BLOCK_ROWS, good);
    const json_t *measured = json_object_get(raw, "measured_millidb");
    const json_t *predicted = json_object_get(raw, "predicted_millidb");
    int64_t most = blocks * 1000 * 1000;
    for (size_t stream = 0; stream < (size_t)counts->streams; stream++) {
        sums->measured_millidb[stream] =
            integer(json_array_get(measured, stream), -most, most, good);
        sums->predicted_millidb[stream] =
            integer(json_array_get(predicted, stream), -most, most, good);
    }
    read_histogram(json_object_get(object, "sinr_histogram"), sums->sent, sums->sinr_bins, good);
    read_histogram(json_object_get(object, "increment_histogram"), sums->sent, sums->increment_bins,
                   good);
}

static bool read_point(const json_t *object, const hl_study *study, hl_sweep_point *point)
{
    bool good = json_is_number(json_object_get(object, "snr_db"));
    hl_scheme scheme;
    (void)snprintf(point->scheme, sizeof point->scheme, "%s", text_field(object, "scheme", &good));
    if (!hl_scheme_parse(point->scheme, &scheme, NULL) ||
        !hl_receiver_parse(text_field(object, "receiver", &good), &point->receiver, NULL))
        return false;
    point->variant = (int)field(object, "variant", 0, study->variant_count - 1, &good);
    point->snr_db = json_number_value(json_object_get(object, "snr_db"));
    point->soft_buffer_bytes = (int)field(object, "soft_buffer_bytes", 0, INT32_MAX, &good);
    point->by_samples = json_is_true(json_object_get(object, "time_domain"));
    point->ends_curve = json_is_true(json_object_get(object, "ends_curve"));

    hl_counts *counts = &point->counts;
    counts->blocks = field(object, "blocks", 0, HL_MAX_SWEEP_BLOCKS, &good);
    counts->streams = (int)field(object, "streams", 1, HL_MAX_STREAMS, &good);
    counts->payload_bits = (int)field(object, "payload_bits", 1, HL_MAX_BLOCK_BITS, &good);
    counts->compared_bits = (int)field(object, "compared_bits", 1, HL_MAX_BLOCK_BITS, &good);
    const json_t *transmissions = json_object_get(object, "transmissions");
    size_t count = json_array_size(transmissions);
    if (count < 1 || count > HL_MAX_TRANSMISSIONS)
        return false;
    counts->transmission_count = (int)count;
    for (size_t number = 0; number < count; number++)
        read_transmission(json_array_get(transmissions, number), counts,
                          &counts->transmissions[number], &good);
    return good;
}

static bool read_head(const json_t *root, hl_sweep_results *results)
{
    bool good = true;
    results->shard.count = (int)field(root, "shards", 1, HL_MAX_SHARDS, &good);
    results->shard.index = (int)field(root, "shard", 1, results->shard.count, &good) - 1;
    results->step_count = (int)field(root, "steps", 1, HL_MAX_SWEEP_POINTS, &good);
    results->finished_steps = (int)field(root, "finished_steps", 0, results->step_count, &good);
    results->settings = json_incref(json_object_get(root, "settings"));
    const char *key = NULL;
    json_t *value = NULL;
    json_object_foreach(results->settings, key, value) good =
        good && hl_is_plain_text(key) &&
        hl_is_plain_text(text_field(results->settings, key, &good));
    bool by_bits =
        !strcmp(text_field(results->settings, "metric", &good), hl_metric_name(HL_METRIC_BER));
    return hl_study_parse(&results->study, text_field(results->settings, "vary", &good),
                          text_field(results->settings, "target", &good),
                          by_bits ? HL_METRIC_BER : HL_METRIC_BLER, NULL) &&
           good;
}

static bool read_results(const json_t *root, hl_sweep_results *results, const char *path,
                         hl_error *error)
{
    const json_t *points = json_object_get(root, "points");
    json_int_t version = json_integer_value(json_object_get(root, "counts_version"));
    if (version > HL_SWEEP_COUNTS_VERSION)
        return hl_refuse(error,
                         "%s is in results format %lld, and this harqlink reads %d; update it",
                         path, version, HL_SWEEP_COUNTS_VERSION);
    if (version < 1 || !json_is_array(points) || json_array_size(points) > HL_MAX_SWEEP_POINTS ||
        !read_head(root, results))
        return hl_refuse(error, "%s does not hold the results of a sweep; name another file", path);
    for (size_t index = 0; index < json_array_size(points); index++) {
        hl_sweep_point *point = hl_results_append(results, error);
        if (!point)
            return false;
        if (!read_point(json_array_get(points, index), &results->study, point))
            return hl_refuse(error, "point %zu of %s is damaged; run that sweep again", index + 1,
                             path);
    }
    return true;
}

bool hl_results_load(hl_sweep_results *results, const char *path, hl_error *error)
{
    *results = (hl_sweep_results){0};
    struct stat status;
    if (stat(path, &status) != 0)
        return hl_refuse(error, "cannot read %s: %s", path, strerror(errno));
    if (!S_ISREG(status.st_mode) || status.st_size > MAX_FILE_BYTES)
        return hl_refuse(error, "%s is not a regular file of at most %d MB; name a sweep's results",
                         path, MAX_FILE_BYTES >> 20);
    json_error_t fault;
    json_t *root = json_load_file(path, 0, &fault);
    if (!root)
        return hl_refuse(error, "%s does not hold the results of a sweep (%s); name another file",
                         path, hl_is_plain_text(fault.text) ? fault.text : "it is not JSON");
    bool good = read_results(root, results, path, error);
    json_decref(root);
    return good;
}

static bool take_shard(const hl_sweep_results *shard, const char *path, bool *seen, hl_error *error)
{
    if (seen[shard->shard.index])
        return hl_refuse(error, "%s is shard %d/%d once more; name each shard once", path,
                         shard->shard.index + 1, shard->shard.count);
    seen[shard->shard.index] = true;
    return shard->shard.count == 1 || hl_results_complete(shard) ||
           hl_refuse(error, "%s is unfinished; run shard %d/%d again with --results to resume it",
                     path, shard->shard.index + 1, shard->shard.count);
}

bool hl_results_merge(hl_sweep_results *results, const char *const *paths, int path_count,
                      hl_error *error)
{
    bool seen[HL_MAX_SHARDS] = {false};
    bool good =
        hl_results_load(results, paths[0], error) && take_shard(results, paths[0], seen, error);
    for (int index = 1; good && index < path_count; index++) {
        hl_sweep_results shard;
        good = hl_results_load(&shard, paths[index], error) &&
               hl_results_check_same(results, &shard, paths[index], error) &&
               take_shard(&shard, paths[index], seen, error) &&
               hl_results_add(results, &shard, paths[index], error);
        hl_results_release(&shard);
    }
    for (int index = 0; good && index < results->shard.count; index++)
        good =
            seen[index] || hl_refuse(error, "shard %d/%d is missing; name the file of each shard",
                                     index + 1, results->shard.count);
    results->shard = (hl_shard){0, 1};
    return good;
}
