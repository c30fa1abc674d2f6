#include "modem/lab/sweep/results.h"

#include <stdlib.h>
#include <string.h>

void hl_results_release(hl_sweep_results *results)
{
    json_decref(results->settings);
    free(results->points);
    *results = (hl_sweep_results){0};
}

hl_sweep_point *hl_results_append(hl_sweep_results *results, hl_error *error)
{
    if (results->point_count == results->capacity) {
        int capacity = 2 * results->capacity + 16;
        hl_sweep_point *points = realloc(results->points, (size_t)capacity * sizeof *points);
        if (!points) {
            hl_fail(error, "out of memory for %d points", capacity);
            return NULL;
        }
        results->points = points;
        results->capacity = capacity;
    }
    hl_sweep_point *point = &results->points[results->point_count++];
    *point = (hl_sweep_point){0};
    return point;
}

bool hl_points_share_curve(const hl_sweep_point *a, const hl_sweep_point *b)
{
    return a->variant == b->variant && a->receiver == b->receiver && !strcmp(a->scheme, b->scheme);
}

static bool is_version(const char *key)
{
    return !strcmp(key, "version");
}

bool hl_results_check_same(const hl_sweep_results *results, const hl_sweep_results *other,
                           const char *path, hl_error *error)
{
    const char *key = NULL;
    const json_t *value = NULL;
    for (void *entry = json_object_iter(results->settings); entry;
         entry = json_object_iter_next(results->settings, entry)) {
        key = json_object_iter_key(entry);
        value = json_object_iter_value(entry);
        if (!is_version(key) && !json_equal(value, json_object_get(other->settings, key)))
            return hl_refuse(error,
                             "%s is of another sweep: it does not have %s = %.60s; give the same "
                             "options, or another file",
                             path, key, json_string_value(value));
    }
    json_object_foreach(other->settings, key, value)
    {
        if (!is_version(key) && !json_object_get(results->settings, key))
            return hl_refuse(error,
                             "%s is of another sweep: it has %.60s = %.60s; give the same options, "
                             "or another file",
                             path, key, json_string_value(value));
    }
    return (results->step_count == other->step_count &&
            results->shard.count == other->shard.count) ||
           hl_refuse(error, "%s is shard %d/%d, and does not go with shard %d/%d", path,
                     other->shard.index + 1, other->shard.count, results->shard.index + 1,
                     results->shard.count);
}

const char *hl_results_versions(const hl_sweep_results *results)
{
    const char *versions = json_string_value(json_object_get(results->settings, "version"));
    return versions ? versions : "?";
}

static bool lists_version(const char *list, const char *version, size_t length)
{
    for (const char *at = list; at; at = strchr(at, '+')) {
        at += *at == '+';
        if (strcspn(at, "+") == length && !strncmp(at, version, length))
            return true;
    }
    return false;
}

bool hl_results_add_versions(hl_sweep_results *results, const char *versions, hl_error *error)
{
    for (const char *version = versions; version; version = strchr(version, '+')) {
        version += *version == '+';
        const char *list = hl_results_versions(results);
        size_t length = strcspn(version, "+");
        if (!lists_version(list, version, length) &&
            json_object_set_new(results->settings, "version",
                                json_sprintf("%s+%.*s", list, (int)length, version)) != 0)
            return hl_fail(error, "out of memory for a sweep");
    }
    return true;
}

bool hl_results_add(hl_sweep_results *total, const hl_sweep_results *shard, const char *path,
                    hl_error *error)
{
    bool alike = total->point_count == shard->point_count;
    for (int index = 0; alike && index < total->point_count; index++) {
        hl_sweep_point *sum = &total->points[index];
        const hl_sweep_point *part = &shard->points[index];
        alike = hl_points_share_curve(sum, part) && sum->snr_db == part->snr_db &&
                sum->counts.blocks + part->counts.blocks <= HL_MAX_SWEEP_BLOCKS;
        if (alike)
            hl_counts_add(&sum->counts, &part->counts);
    }
    if (!alike)
        return hl_refuse(
            error, "%s has other points than the shards before it; run all with the same --isa",
            path);
    return hl_results_add_versions(total, hl_results_versions(shard), error);
}
