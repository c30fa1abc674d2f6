#include "radio/recording/metadata.h"

#include <jansson.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define SIGMF_VERSION "1.2.0"
#define NAMESPACE "harqlink"
#define NAMESPACE_VERSION "1.0.0" /* a reader refuses another major version */
#define MAX_INDEX ((int64_t)1 << 53)
#define MAX_HEADER_BYTES ((int64_t)1 << 40)
enum { MAX_STATION = 8 };

int hl_sigmf_stem_length(const char *path)
{
    const char *dot = strrchr(path, '.');
    bool has_extension = dot && (!strcmp(dot, HL_SIGMF_DATA) || !strcmp(dot, HL_SIGMF_META));
    return (int)(has_extension ? (size_t)(dot - path) : strlen(path));
}

bool hl_sigmf_has_file(const char *recording, const char *file)
{
    int stem = hl_sigmf_stem_length(recording);
    const char *const endings[] = {recording + stem, HL_SIGMF_DATA, HL_SIGMF_META};
    struct stat named, part;
    if (stat(file, &named) != 0 || !S_ISREG(named.st_mode))
        return false;
    for (int index = 0; index < HL_COUNT(endings); index++) {
        char path[PATH_MAX];
        (void)snprintf(path, sizeof path, "%.*s%s", stem, recording, endings[index]);
        if (stat(path, &part) == 0 && part.st_dev == named.st_dev && part.st_ino == named.st_ino)
            return true;
    }
    return false;
}

void hl_metadata_release(hl_metadata *metadata)
{
    free(metadata->captures);
    free(metadata->annotations);
    *metadata = (hl_metadata){0};
}

/* Writing */

static json_t *global_json(const hl_metadata *metadata)
{
    json_t *options = json_object();
    for (int index = 0; index < metadata->option_count; index++)
        json_object_set_new(options, metadata->options[index].name,
                            json_string(metadata->options[index].value));
    json_t *identities = metadata->identity_count > 0 ? json_array() : NULL;
    for (int index = 0; index < metadata->identity_count; index++)
        json_array_append_new(identities, json_string(metadata->identities[index]));
    return json_pack(
        "{ss ss sf si ss so* s[{ss ss sb}] so so* si sb sb sI}", "core:version", SIGMF_VERSION,
        "core:datatype", hl_sample_format_datatype(metadata->format), "core:sample_rate",
        metadata->sample_rate_hz, "core:num_channels", metadata->channels, "core:recorder",
        "harqlink " HL_VERSION, "core:hw", json_string(metadata->hardware), "core:extensions",
        "name", NAMESPACE, "version", NAMESPACE_VERSION, "optional", 1, "harqlink:options", options,
        "harqlink:identities", identities, "harqlink:station", metadata->station,
        "harqlink:emulated_antennas", metadata->emulated_antennas, "harqlink:unfinished",
        metadata->unfinished, "harqlink:sample_count", (json_int_t)metadata->sample_count);
}

static json_t *capture_json(const hl_metadata *metadata, int index)
{
    const hl_capture *capture = &metadata->captures[index];
    return json_pack("{sI sI sf ss*}", "core:sample_start", (json_int_t)capture->first_sample,
                     "core:global_index", (json_int_t)capture->time_samples, "core:frequency",
                     metadata->frequency_hz, "core:datetime",
                     index == 0 && *metadata->started_utc ? metadata->started_utc : NULL);
}

static json_t *annotation_json(const hl_metadata *metadata, int index)
{
    const hl_annotation *burst = &metadata->annotations[index];
    return json_pack("{sI si ss sf sf si si so*}", "core:sample_start",
                     (json_int_t)burst->first_sample, "core:sample_count", burst->count,
                     "core:label", burst->uplink ? "uplink" : "downlink", "core:freq_lower_edge",
                     metadata->frequency_hz + burst->low_hz, "core:freq_upper_edge",
                     metadata->frequency_hz + burst->high_hz, "harqlink:burst", burst->burst_number,
                     "harqlink:blocks", burst->blocks, "harqlink:snr_db",
                     json_real(round(10.0 * burst->snr_db) / 10));
}

/* Entries are written one at a time, so that a long list is never in memory twice. */
static bool put(FILE *stream, const char *before, json_t *value, size_t flags)
{
    bool written = fputs(before, stream) >= 0 &&
                   json_dumpf(value, stream, flags | JSON_REAL_PRECISION(13)) == 0;
    json_decref(value);
    return written;
}

bool hl_metadata_write(const hl_metadata *metadata, FILE *stream)
{
    bool good = put(stream, "{\"global\": ", global_json(metadata), JSON_INDENT(2)) &&
                fputs(",\n\"captures\": [", stream) >= 0;
    for (int index = 0; good && index < metadata->capture_count; index++)
        good = put(stream, index ? ",\n" : "\n", capture_json(metadata, index), 0);
    good = good && fputs("],\n\"annotations\": [", stream) >= 0;
    for (int index = 0; good && index < metadata->annotation_count; index++)
        good = put(stream, index ? ",\n" : "\n", annotation_json(metadata, index), 0);
    return good && fputs("]}\n", stream) >= 0;
}

/* Reading. Each of these two leaves the value alone if the key is absent or null. */

static bool get_real(const json_t *object, const char *key, double low, double high, double *value,
                     hl_error *error)
{
    const json_t *entry = json_object_get(object, key);
    if (!entry || json_is_null(entry))
        return true;
    *value = json_number_value(entry);
    return (json_is_number(entry) && *value >= low && *value <= high) ||
           hl_refuse(error, "%s is not a number from %.16g to %.16g", key, low, high);
}

static bool get_whole(const json_t *object, const char *key, int64_t low, int64_t high,
                      int64_t *value, hl_error *error)
{
    double number = (double)*value;
    if (!get_real(object, key, (double)low, (double)high, &number, error))
        return false;
    *value = (int64_t)number;
    return (double)*value == number || hl_refuse(error, "%s is not a whole number", key);
}

static const char *text_of(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

static bool check_extensions(const json_t *extensions, hl_error *error)
{
    for (size_t index = 0; index < json_array_size(extensions); index++) {
        const json_t *extension = json_array_get(extensions, index);
        const char *name = text_of(extension, "name"), *version = text_of(extension, "version");
        bool is_ours = !strcmp(name, NAMESPACE);
        if (is_ours && strncmp(version, NAMESPACE_VERSION, 2) != 0)
            return hl_refuse(error,
                             "it has version '%.20s' of harqlink's keys, and this release "
                             "reads " NAMESPACE_VERSION "; use the release that made it",
                             version);
        if (!is_ours && json_is_false(json_object_get(extension, "optional")))
            return hl_refuse(error, "it needs the extension '%.40s', which harqlink lacks", name);
    }
    return true;
}

static bool read_options(hl_metadata *metadata, json_t *options, hl_error *error)
{
    for (void *at = json_object_iter(options); at; at = json_object_iter_next(options, at)) {
        const char *name = json_object_iter_key(at);
        const char *value = json_string_value(json_object_iter_value(at));
        if (!value || strlen(name) >= HL_RECORDED_TEXT_SIZE ||
            strlen(value) >= HL_RECORDED_TEXT_SIZE ||
            metadata->option_count == HL_MAX_RECORDED_OPTIONS)
            return hl_refuse(error, "harqlink:options is not up to %d short strings",
                             HL_MAX_RECORDED_OPTIONS);
        hl_recorded_option *option = &metadata->options[metadata->option_count++];
        (void)snprintf(option->name, sizeof option->name, "%s", name);
        (void)snprintf(option->value, sizeof option->value, "%s", value);
    }
    return true;
}

static void read_identities(hl_metadata *metadata, const json_t *identities)
{
    for (size_t index = 0; index < HL_MAX_RECORDED_IDENTITIES; index++) {
        const char *text = json_string_value(json_array_get(identities, index));
        if (text)
            (void)snprintf(metadata->identities[metadata->identity_count++], HL_RECORDED_TEXT_SIZE,
                           "%s", text);
    }
}

static bool read_global(hl_metadata *metadata, const json_t *global, hl_error *error)
{
    const char *datatype = text_of(global, "core:datatype");
    const char *dataset = text_of(global, "core:dataset");
    metadata->format = hl_sample_format_of_datatype(datatype, &metadata->is_big_endian);
    if (metadata->format == HL_SAMPLES_UNKNOWN)
        return hl_refuse(error,
                         "core:datatype is '%.20s', which is none of SigMF's complex types; "
                         "convert the samples to one, such as cf32_le",
                         datatype);
    if (json_is_true(json_object_get(global, "core:metadata_only")))
        return hl_refuse(error, "it says that it comes without samples (core:metadata_only)");
    if (strchr(dataset, '/') || strlen(dataset) >= sizeof metadata->dataset)
        return hl_refuse(error, "core:dataset is not the name of a file beside the metadata");
    (void)snprintf(metadata->dataset, sizeof metadata->dataset, "%s", dataset);
    metadata->unfinished = json_is_true(json_object_get(global, "harqlink:unfinished"));
    metadata->emulated_antennas =
        json_is_true(json_object_get(global, "harqlink:emulated_antennas"));
    int64_t channels = 1, station = 0;
    if (!check_extensions(json_object_get(global, "core:extensions"), error) ||
        !get_real(global, "core:sample_rate", 1, 1e12, &metadata->sample_rate_hz, error) ||
        !get_whole(global, "core:num_channels", 1, HL_MAX_ANTENNAS, &channels, error) ||
        !get_whole(global, "core:trailing_bytes", 0, MAX_INDEX, &metadata->trailing_bytes, error) ||
        !get_whole(global, "harqlink:station", 0, MAX_STATION, &station, error) ||
        !get_whole(global, "harqlink:sample_count", 0, MAX_INDEX, &metadata->sample_count, error))
        return false;
    metadata->channels = (int)channels;
    metadata->station = (int)station;
    read_identities(metadata, json_object_get(global, "harqlink:identities"));
    return read_options(metadata, json_object_get(global, "harqlink:options"), error);
}

static bool read_capture(hl_metadata *metadata, const json_t *entry, int64_t offset,
                         hl_error *error)
{
    /* SDRangel leaves out every value of 0. */
    hl_capture capture = {0};
    if (!get_whole(entry, "core:sample_start", 0, MAX_INDEX, &capture.first_sample, error))
        return false;
    const hl_capture *last = &metadata->captures[metadata->capture_count - 1];
    if ((capture.first_sample > offset ? capture.first_sample - offset : 0) < last->first_sample)
        return hl_refuse(error, "the captures do not each have a core:sample_start, in order");
    capture.time_samples = capture.first_sample;
    capture.first_sample = capture.first_sample > offset ? capture.first_sample - offset : 0;
    double frequency_hz = NAN;
    if (!get_whole(entry, "core:global_index", 0, MAX_INDEX, &capture.time_samples, error) ||
        !get_whole(entry, "core:header_bytes", 0, MAX_HEADER_BYTES, &capture.header_bytes, error) ||
        !get_real(entry, "core:frequency", -1e12, 1e12, &frequency_hz, error))
        return false;
    if (isnan(metadata->frequency_hz))
        metadata->frequency_hz = frequency_hz;
    capture.retuned_hz =
        isnan(frequency_hz) ? last->retuned_hz : frequency_hz - metadata->frequency_hz;
    if (capture.first_sample == last->first_sample) {
        capture.header_bytes += last->header_bytes;
        metadata->capture_count--;
    }
    metadata->captures[metadata->capture_count++] = capture;
    return true;
}

static bool read_root(hl_metadata *metadata, const json_t *root, hl_error *error)
{
    const json_t *global = json_object_get(root, "global");
    const json_t *captures = json_object_get(root, "captures");
    const json_t *annotations = json_object_get(root, "annotations");
    int64_t offset = 0, last_annotated = 0;
    if (!json_is_object(global))
        return hl_refuse(error, "it has no object 'global'");
    if (json_array_size(captures) > HL_MAX_CAPTURES)
        return hl_refuse(error, "it has over %d captures; split the recording", HL_MAX_CAPTURES);
    if (!read_global(metadata, global, error) ||
        !get_whole(global, "core:offset", 0, MAX_INDEX, &offset, error) ||
        !get_whole(json_array_get(annotations, json_array_size(annotations) - 1),
                   "core:sample_start", 0, MAX_INDEX, &last_annotated, error))
        return false;
    if (last_annotated - offset > metadata->sample_count)
        metadata->sample_count = last_annotated - offset;
    metadata->captures = hl_allocate(json_array_size(captures) + 1, sizeof *metadata->captures);
    if (!metadata->captures)
        return hl_fail(error, "out of memory");
    metadata->capture_count = 1; /* which SigMF implies */
    for (size_t index = 0; index < json_array_size(captures); index++)
        if (!read_capture(metadata, json_array_get(captures, index), offset, error))
            return false;
    return true;
}

bool hl_metadata_parse(hl_metadata *metadata, const char *text, size_t size, hl_error *error)
{
    *metadata = (hl_metadata){.sample_rate_hz = NAN, .frequency_hz = NAN};
    static const char BYTE_ORDER_MARK[] = "\xef\xbb\xbf";
    size_t mark = sizeof BYTE_ORDER_MARK - 1;
    if (size < mark || memcmp(text, BYTE_ORDER_MARK, mark) != 0)
        mark = 0;
    json_error_t fault;
    json_t *root = json_loadb(text + mark, size - mark, JSON_DECODE_INT_AS_REAL, &fault);
    bool good = root ? read_root(metadata, root, error)
                     : hl_refuse(error, "line %d is not JSON: %.80s", fault.line, fault.text);
    json_decref(root);
    return good;
}
