#include "modem/api/common.h"

#include <fftw3.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "modem/link/summary/summary.h"

#define LARGEST_SANE_VALUE 1e6F

const char *hl_version(void)
{
    return HL_VERSION;
}

void hl_summary_free(char *summary)
{
    free(summary);
}

bool hl_api_is_among(const char *name, const char *names)
{
    while (*names) {
        size_t length = strcspn(names, " ");
        if (length == strlen(name) && !strncmp(names, name, length))
            return true;
        names += length + (names[length] == ' ');
    }
    return false;
}

static bool check_flag(const hl_api_kind *kind, const char *flag, hl_error *error)
{
    if (!kind->takes || strncmp(flag, "--", 2) != 0)
        return true;
    char name[HL_TEXT_SIZE];
    (void)snprintf(name, sizeof name, "%.*s", (int)strcspn(flag + 2, "="), flag + 2);
    const hl_option *option = hl_option_at(hl_option_find(name, kind->syntax.tag));
    return !option || kind->takes(option) ||
           hl_refuse(error, "%s has no use for --%s; drop it", kind->noun, option->name);
}

bool hl_api_parse(hl_request *request, const hl_api_kind *kind, const char *const *options,
                  hl_error *error)
{
    /* Every object starts here, and the host may be planning transforms in another thread. */
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    (void)pthread_once(&once, fftwf_make_planner_thread_safe);

    int count = 0;
    for (; options && options[count]; count++)
        if (!check_flag(kind, options[count], error))
            return false;
    if (!hl_request_parse(request, &kind->syntax, count, count ? options : (const char *[]){NULL},
                          error))
        return false;
    return !(request->wants_help || request->wants_config_printed) ||
           hl_refuse(error, "--help and --print-config belong to the program; drop them");
}

/* The traffic layer knows a stream by the path of its pipe, which means nothing to the caller. */
static hl_error name_streams(hl_error cause)
{
    static const char name[] = "the stream";
    for (char *path = NULL; (path = strstr(cause.text, HL_PIPE_FOLDER));) {
        const char *rest = path + strlen(HL_PIPE_FOLDER);
        rest += strspn(rest, "0123456789");
        memmove(mempcpy(path, name, sizeof name - 1), rest, strlen(rest) + 1);
    }
    return cause;
}

bool hl_api_report(const hl_error *cause, char *error, size_t error_size)
{
    if (error && error_size > 0)
        (void)snprintf(error, error_size, "%s", name_streams(*cause).text);
    return false;
}

bool hl_api_are_sane(const float *values, size_t count)
{
    bool sane = true;
    for (size_t i = 0; i < count; i++)
        sane &= fabsf(values[i]) <= LARGEST_SANE_VALUE;
    return sane;
}

char *hl_api_capture(hl_api_printer *print, const void *subject)
{
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return NULL;
    bool whole = print(subject, out) && !ferror(out);
    if (fclose(out) == 0 && whole)
        return text;
    free(text);
    return NULL;
}

typedef struct {
    const hl_request *request;
    const hl_run_status *status;
    const hl_error *failure;
} run_outcome;

static bool print_run(const void *subject, FILE *out)
{
    const run_outcome *run = subject;
    return hl_json_print(hl_summary_json(run->request, run->status, run->failure), out, NULL);
}

char *hl_api_run_summary(const hl_request *request, const hl_run_status *status,
                         const hl_error *failure)
{
    const hl_error named = failure ? name_streams(*failure) : (hl_error){0};
    return hl_api_capture(print_run, &(run_outcome){request, status, failure ? &named : NULL});
}
