#include "modem/config/path_uses.h"

#include "modem/config/file_names.h"
#include "modem/config/types.h"
#include "radio/recording/metadata.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MOST_STATIONS = 8 };

static bool is_stream(const char *path)
{
    hl_file_identity file = hl_identify_path(path);
    return !strcmp(path, "-") || (file.known && file.type != S_IFREG) ||
           hl_names_descriptor(path, STDOUT_FILENO);
}

static void visit_sigmf_file(const char *name, const char *ending, hl_path_visitor *visit,
                             void *context)
{
    char path[PATH_MAX];
    (void)snprintf(path, sizeof path, "%.*s%s", hl_sigmf_stem_length(name), name, ending);
    visit(context, path);
}

static void expand_played(const hl_request *request, const char *value, hl_path_visitor *visit,
                          void *context)
{
    (void)request;
    visit(context, value);
    visit_sigmf_file(value, HL_SIGMF_DATA, visit, context);
    visit_sigmf_file(value, HL_SIGMF_META, visit, context);
}

static void expand_recorded(const hl_request *request, const char *value, hl_path_visitor *visit,
                            void *context)
{
    (void)request;
    static const char *const endings[] = {HL_SIGMF_DATA, HL_SIGMF_META, HL_SIGMF_META ".part"};
    for (int index = 0; *value && index < HL_COUNT(endings); index++)
        visit_sigmf_file(value, endings[index], visit, context);
}

static void expand_varied(const hl_request *request, const char *value, hl_path_visitor *visit,
                          void *context)
{
    (void)request;
    char words[HL_TEXT_SIZE], path[HL_TEXT_SIZE];
    (void)snprintf(words, sizeof words, "%s", value);
    for (char *rest = words; rest;)
        if (hl_path_after_kind(strsep(&rest, ", \t"), NULL, path))
            visit(context, path);
}

static void expand_device(const hl_request *request, const char *value, hl_path_visitor *visit,
                          void *context)
{
    (void)request;
    char item[HL_TEXT_SIZE], path[HL_TEXT_SIZE];
    for (const char *rest = value; hl_next_item(&rest, item);)
        if (strstr(item, "matrix:") && hl_path_after_kind(item, NULL, path))
            visit(context, path);
}

static void expand_page(const hl_request *request, const char *value, hl_path_visitor *visit,
                        void *context)
{
    char page[PATH_MAX];
    visit(context, hl_page_path(value, request->operand, page));
}

static void expand_result(const hl_request *request, const char *value, hl_path_visitor *visit,
                          void *context)
{
    (void)request;
    char partial[PATH_MAX];
    visit(context, value);
    if (*value && !is_stream(value))
        visit(context, hl_partial_result_path(value, partial));
}

/* The kept part lies beside the file that a symbolic link leads to. */
static void visit_received(const char *path, hl_path_visitor *visit, void *context)
{
    char real[PATH_MAX], kept[PATH_MAX];
    visit(context, path);
    if (!is_stream(path))
        visit(context, hl_kept_part_path(realpath(path, real) ? real : path, kept));
}

static void expand_received(const hl_request *request, const char *value, hl_path_visitor *visit,
                            void *context)
{
    const hl_config *config = &request->config;
    /* A recording tells its role and its stations only once it is open. */
    bool unknown = request->command->tag == HL_FOR_REPLAY;
    bool several = config->air.stations > 1 && config->role == HL_ROLE_BASE;
    if (!*value)
        return;
    if (unknown || !several)
        visit_received(value, visit, context);
    int stations = several ? config->air.stations : 0;
    for (int station = 1; station <= (unknown ? MOST_STATIONS : stations); station++) {
        char numbered[PATH_MAX];
        (void)snprintf(numbered, sizeof numbered, "%s.%d", value, station);
        visit_received(numbered, visit, context);
    }
}

const hl_path_use hl_reads_file = {0};
const hl_path_use hl_reads_file_or_stream = {.dash_is_stream = true};
const hl_path_use hl_reads_recording = {.dash_is_stream = true, .expand = expand_played};
const hl_path_use hl_reads_after_kind = {.follows_kind = true};
const hl_path_use hl_reads_varied = {.expand = expand_varied};
const hl_path_use hl_reads_device = {.expand = expand_device};
const hl_path_use hl_writes_file = {.written = true};
const hl_path_use hl_writes_recording = {.written = true, .expand = expand_recorded};
const hl_path_use hl_writes_page = {.written = true, .dash_is_stream = true, .expand = expand_page};
const hl_path_use hl_writes_result = {
    .written = true, .dash_is_stream = true, .expand = expand_result};
const hl_path_use hl_writes_received = {
    .written = true, .dash_is_stream = true, .expand = expand_received};
