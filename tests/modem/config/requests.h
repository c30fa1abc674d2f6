/* Ways to make a request from arguments and from a file's text. */
#ifndef TESTS_MODEM_CONFIG_REQUESTS_H
#define TESTS_MODEM_CONFIG_REQUESTS_H

#include "tests/support/check.h"
#include "ui/commands/commands.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define ARGUMENTS(...) ((const char *const[]){__VA_ARGS__, NULL})
#define DEMO (&ui_demo_command.syntax)
#define LINK (&ui_link_command.syntax)

typedef struct {
    bool accepted;
    hl_request request;
    hl_error error;
} outcome;

typedef struct {
    int descriptor;
    char path[32];
} memory_file;

static inline memory_file memory_file_of(const char *bytes, size_t size)
{
    memory_file file = {.descriptor = memfd_create("test", 0)};
    assert_int_equal(write(file.descriptor, bytes, size), size);
    (void)snprintf(file.path, sizeof file.path, "/dev/fd/%d", file.descriptor);
    return file;
}

static inline outcome parse(const hl_command_syntax *command, const char *const *arguments)
{
    int count = 0;
    while (arguments[count])
        count++;
    outcome result = {0};
    result.accepted = hl_request_parse(&result.request, command, count, arguments, &result.error);
    return result;
}

static inline outcome parse_bytes(const hl_command_syntax *command, const char *bytes, size_t size)
{
    memory_file file = memory_file_of(bytes, size);
    outcome result = parse(command, ARGUMENTS("--config", file.path));
    close(file.descriptor);
    return result;
}

static inline outcome parse_text(const hl_command_syntax *command, const char *text)
{
    return parse_bytes(command, text, strlen(text));
}

static inline hl_config accepted(outcome result)
{
    assert_string_equal(result.error.text, "");
    assert_true(result.accepted);
    return result.request.config;
}

static inline void assert_refused(outcome result, const char *words)
{
    if (result.accepted || !result.error.bad_usage || !strstr(result.error.text, words))
        fail_msg("expected a refusal with \"%s\", got \"%s\"", words, result.error.text);
}

/* Byte for byte, since both were filled in from the same zeroed start. */
static inline void assert_same_config(const hl_config *got, const hl_config *expected,
                                      const char *source)
{
    if (memcmp((const char *)got, (const char *)expected, sizeof *got) != 0)
        fail_msg("another configuration came from: %.200s", source);
}

#endif
