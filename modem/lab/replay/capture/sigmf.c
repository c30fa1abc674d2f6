#include "modem/lab/replay/capture/sigmf.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static bool parse(hl_byte_source *source, hl_metadata *metadata, hl_error *error)
{
    size_t room = source->size < 0 || source->size > HL_MAX_METADATA_BYTES ? HL_MAX_METADATA_BYTES
                                                                           : (size_t)source->size;
    char *text = malloc(room + 1);
    if (!text)
        return hl_fail(error, "out of memory");
    size_t size = hl_byte_source_read(source, text, room + 1);
    bool good = source->failure.text[0]        ? hl_refuse(error, "%s", source->failure.text)
                : size > HL_MAX_METADATA_BYTES ? hl_refuse(error, "it has over %d MiB of metadata",
                                                           HL_MAX_METADATA_BYTES >> 20)
                                               : hl_metadata_parse(metadata, text, size, error);
    free(text);
    return good;
}

static void name_metadata(const char *path, char meta_path[HL_CAPTURE_PATH_SIZE])
{
    (void)snprintf(meta_path, HL_CAPTURE_PATH_SIZE, "%.*s" HL_SIGMF_META,
                   hl_sigmf_stem_length(path), path);
}

static const char *base_name(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

static void name_data(const char *path, const hl_metadata *metadata,
                      char data_path[HL_CAPTURE_PATH_SIZE])
{
    const char *dataset = metadata->dataset;
    (void)snprintf(data_path, HL_CAPTURE_PATH_SIZE, "%.*s%s",
                   *dataset ? (int)(base_name(path) - path) : hl_sigmf_stem_length(path), path,
                   *dataset ? dataset : HL_SIGMF_DATA);
}

bool hl_sigmf_is_pair(const char *path)
{
    char meta_path[HL_CAPTURE_PATH_SIZE];
    name_metadata(path, meta_path);
    return !strcmp(path, meta_path) || stat(meta_path, &(struct stat){0}) == 0;
}

bool hl_sigmf_read_pair(const char *path, hl_metadata *metadata,
                        char data_path[HL_CAPTURE_PATH_SIZE], hl_error *error)
{
    char meta_path[HL_CAPTURE_PATH_SIZE];
    name_metadata(path, meta_path);
    struct stat file;
    if (stat(meta_path, &file) == 0 && !S_ISREG(file.st_mode))
        return hl_refuse(error, "cannot use %.300s: it is not a file", meta_path);
    hl_byte_source source;
    bool good = hl_byte_source_open(&source, meta_path, error) &&
                (parse(&source, metadata, error) ||
                 hl_refuse(error, "cannot use %.200s: %s", meta_path, error ? error->text : ""));
    hl_byte_source_close(&source);
    name_data(path, metadata, data_path);
    return good;
}

/* macOS adds a file ._NAME for each file's attributes. */
static bool is_metadata(const char *name)
{
    return !strcmp(name + hl_sigmf_stem_length(name), HL_SIGMF_META) &&
           strncmp(base_name(name), "._", 2) != 0 && strlen(name) < PATH_MAX;
}

/* The samples may come before their metadata, so the archive is gone through twice. */
bool hl_sigmf_read_archive(hl_byte_source *source, hl_metadata *metadata, int *recordings,
                           hl_error *error)
{
    char meta_name[PATH_MAX], data_name[HL_CAPTURE_PATH_SIZE];
    const char *name = NULL;
    *recordings = 0;
    while ((name = hl_byte_source_next_member(source)))
        if (is_metadata(name) && ++*recordings == 1) {
            (void)snprintf(meta_name, sizeof meta_name, "%s", name);
            if (!parse(source, metadata, error))
                return false;
        }
    if (*recordings == 0)
        return hl_refuse(error, "%s",
                         source->failure.text[0] ? source->failure.text
                                                 : "the archive has no " HL_SIGMF_META
                                                   " file; unpack it, and name "
                                                   "the capture");
    name_data(meta_name, metadata, data_name);
    bool entered = hl_byte_source_enter_archive(source);
    while (entered && (name = hl_byte_source_next_member(source)))
        if (!strcmp(name, data_name))
            return true;
    return hl_refuse(error, "the archive has metadata, but not the samples that belong to it");
}
