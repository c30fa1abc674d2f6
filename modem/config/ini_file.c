/*
 * inih finds the sections, comment lines and keys. It cuts a line at 200 bytes and knows no quotes,
 * so each value is taken from the whole line, which is kept here.
 */
#include "modem/config/ini_file.h"

#include "modem/config/spelling.h"
#include "modem/config/text_file.h"

#include <ini.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_KEY_SIZE = 200 };

typedef struct {
    char *rest; /* of the file; NULL at its end */
    char *line;
    int line_number;
    bool refused;
    hl_ini_visitor *visit;
    void *context;
    hl_error *error;
} ini_state;

static size_t prefix_length(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0 ? strlen(prefix) : 0;
}

static char *skip_blanks(char *text)
{
    for (size_t length = 1; length > 0; text += length)
        length = strspn(text, " \t\f") + prefix_length(text, "\u00a0");
    return text;
}

static bool is_comment(const char *text)
{
    return *text == '#' || *text == ';';
}

/* Without its indentation, which inih would take for the continuation of a value. */
static char *next_line(char *buffer, int size, void *stream)
{
    ini_state *state = stream;
    if (!state->rest || state->refused)
        return NULL;
    state->line = skip_blanks(strsep(&state->rest, "\n"));
    state->line_number++;
    (void)snprintf(buffer, (size_t)size, "%.*s\n", size - 2, state->line);
    return buffer;
}

/* Inside quotes, a doubled quote stands for itself. A backslash is only a backslash. */
static bool unquote(char *value, size_t open_length, const char *close, hl_error *error)
{
    size_t close_length = strlen(close);
    char *out = value;
    char *at = value + open_length;
    for (; *at; *out++ = *at++) {
        if (!prefix_length(at, close))
            continue;
        at += close_length;
        if (prefix_length(at, close))
            continue;
        at = skip_blanks(at);
        if (*at && !is_comment(at))
            return hl_refuse(error, "'%.40s' follows the closing quote; quote the whole value", at);
        *out = '\0';
        return true;
    }
    return hl_refuse(error, "the quote is never closed; add a %s", close);
}

static bool extract_value(char *after_separator, char **value, hl_error *error)
{
    static const char *const quotes[][2] = {
        {"\"", "\""}, {"'", "'"}, {"\u201c", "\u201d"}, {"\u2018", "\u2019"}, {"\u201e", "\u201c"}};
    *value = skip_blanks(after_separator);
    for (int i = 0; i < HL_COUNT(quotes); i++)
        if (prefix_length(*value, quotes[i][0]))
            return unquote(*value, strlen(quotes[i][0]), quotes[i][1], error);
    /* The value ends at the last blanks before the line's end or a comment. */
    char *end = after_separator;
    for (char *next = *value; *next && !(next > end && is_comment(next)); next = skip_blanks(end))
        end = next + 1;
    *(end > *value ? end : *value) = '\0';
    return true;
}

/* Nothing says which code page it is, and a wrong guess would name another file. */
static bool check_encoding(const char *value, hl_error *error)
{
    return hl_is_utf8(value) ||
           hl_refuse(error, "the value is in an old code page; save the file as UTF-8");
}

static int take_pair(void *user, const char *section, const char *name, const char *cut_value)
{
    (void)section;
    (void)cut_value;
    ini_state *state = user;
    char key[MAX_KEY_SIZE];
    (void)snprintf(key, sizeof key, "%s", name);
    hl_simplify(key);
    char *value = NULL;
    char *separator = strpbrk(state->line, "=:");
    if (!separator)
        return false;
    state->refused = !extract_value(separator + 1, &value, state->error) ||
                     !check_encoding(value, state->error) ||
                     !state->visit(state->context, key, value, state->line_number, state->error);
    return !state->refused;
}

bool hl_ini_read(const char *path, hl_ini_visitor *visit, void *context, hl_error *error)
{
    char *text = hl_text_file_read(path, error);
    if (!text)
        return false;
    ini_state state = {.rest = text, .visit = visit, .context = context, .error = error};
    int bad_line = ini_parse_stream(next_line, &state, take_pair, &state);
    free(text);
    if (bad_line == 0)
        return true;
    if (state.refused && bad_line == state.line_number)
        return hl_refuse(error, "%s:%d: %s", path, bad_line, error->text);
    return hl_refuse(error, "%s:%d: write the line as key = value, [section] or # comment", path,
                     bad_line);
}

void hl_ini_write_value(FILE *out, const char *value)
{
    bool plain = *value && *value != ' ' && value[strlen(value) - 1] != ' ';
    for (const char *at = value; *at; at++)
        plain &= *at >= ' ' && *at <= '~' && !strchr("#;\"'", *at);
    if (plain) {
        (void)fputs(value, out);
        return;
    }
    (void)fputc('"', out);
    for (const char *at = value; *at; at++)
        (void)fprintf(out, "%c%s", *at, *at == '"' ? "\"" : "");
    (void)fputc('"', out);
}
