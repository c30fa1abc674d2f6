/* Each step rewrites the text in place, and none makes it longer. */
#include "modem/config/matrix_text.h"

#include "modem/config/spelling.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_MATRIX_BYTES = 4096 }; /* without comments and repeated blanks */

static const char ENTRY_ENDS[] = " ,;\n";
static const char NAME_LETTERS[] = "abcdefghijklmnopqrstuvwxyz0123456789_.";

static void cut(char *at, size_t length)
{
    memmove(at, at + length, strlen(at + length) + 1);
}

/* The cell 50% is no number with a comment after it. */
static bool is_percent_sign(const char *at, char before)
{
    return hl_is_digit(before) && strchr("0123456789+-,;\"\n", at[1 + strspn(at + 1, " ")]);
}

/* Leaves single blanks and no empty lines. MATLAB's "..." joins a line to the next. */
static void drop_comments(char *text)
{
    char *out = text;
    for (const char *at = text; *at;) {
        char last = (char)(out > text ? out[-1] : '\n');
        if ((last != '#' && hl_starts_comment(at)) || (*at == '%' && !is_percent_sign(at, last))) {
            at += strcspn(at, "\n");
        } else if (strncmp(at, " ...", 4) == 0) {
            at += strcspn(at, "\n");
            at += *at != '\0';
            *out++ = ' ';
        } else if (*at == '"' || ((*at == ' ' || *at == '\n') && (last == *at || last == '\n'))) {
            at++;
        } else {
            out -= *at == '\n' && last == ' ';
            *out++ = *at++;
        }
    }
    while (out > text && (out[-1] == '\n' || out[-1] == ' '))
        out--;
    *out = '\0';
}

/* "H =" before the matrix, and NumPy's "array(" ... ", dtype=complex64)" around it. */
static void drop_wrapping(char *text)
{
    size_t name = strspn(text, NAME_LETTERS);
    name += text[name] == ' ';
    if (text[name] == '=')
        cut(text, name + 1 + strspn(text + name + 1, " \n"));
    name = strspn(text, NAME_LETTERS);
    char *close = strrchr(text, ']');
    if (name == 0 || strncmp(text + name, "([", 2) != 0 || !close)
        return;
    char *tail = close + 1 + strspn(close + 1, ", \n");
    if (strncmp(tail, "dtype=", 6) == 0)
        tail += 6 + strspn(tail + 6, NAME_LETTERS);
    if (strcmp(tail, ")") != 0)
        return;
    close[1] = '\0';
    cut(text, name + 1);
}

/* In NumPy's nested brackets a row ends at its bracket, and may wrap over lines. */
static bool drop_brackets(char *text, bool *nested, hl_error *error)
{
    int depth = 0;
    for (char *at = text; *at; at++) {
        if (*at == '[') {
            *nested |= ++depth > 1;
            *at = ' ';
        } else if (*at == ']') {
            if (--depth == 0 && at[1 + strspn(at + 1, "; \n")] && !strchr(at, '['))
                return hl_refuse(error, "'%.20s' follows the matrix; give the numbers alone",
                                 at + 1 + strspn(at + 1, "; \n"));
            *at = '\n';
        } else if (*at == '\n' && depth > 1) {
            *at = ' ';
        }
        if (depth < 0 || depth > 2)
            break;
    }
    return depth == 0 || hl_refuse(error, "the brackets do not make a matrix of two dimensions");
}

/* Octave saves a complex number as (re,im). */
static void join_pairs(char *text)
{
    for (char *open = strchr(text, '('); open; open = strchr(open + 1, '(')) {
        char *comma = open + strcspn(open, ",)\n");
        char *close = comma + strcspn(comma, ")\n");
        if (*comma != ',' || *close != ')')
            continue;
        *open = ' ';
        *comma = '+';
        *close = 'j';
    }
}

static bool is_inner_comma(const char *text, const char *at)
{
    return *at == ',' && at > text && hl_is_digit(at[-1]) && hl_is_digit(at[1]);
}

/* A spreadsheet that puts semicolons between columns may also write decimal commas. */
static void adopt_semicolon_columns(char *text)
{
    const char *semicolon = strchr(text, ';');
    if (!strchr(text, '\n') || !semicolon || strchr("\n", semicolon[1]))
        return;
    for (char *at = text; *at; at++) {
        if (is_inner_comma(text, at))
            *at = '.';
        else if (*at == ';')
            *at = ',';
    }
}

static bool is_imaginary_term(const char *term)
{
    size_t length = strspn(term, "0123456789.");
    if (term[length] == 'e' && term[length + 1])
        length += 2 + strspn(term + length + 2, "0123456789");
    return term[length] == 'j' || term[length] == 'i';
}

/*
 * MATLAB shows "a - bi" as one entry, but reads "a -bi" as two. NumPy pads a short real part into
 * that second form, so it is one entry where something other than blanks parts the entries.
 */
static void join_terms(char *text, bool blanks_may_pad)
{
    for (char *at = text; *at; at++) {
        if (*at != '+' && *at != '-')
            continue;
        bool spaced = at[1] == ' ';
        if (spaced)
            cut(at + 1, 1);
        if (*at == '+' && at[1] == '-') /* older NumPy writes a+-bj */
            cut(at, 1);
        bool after_real = at - text >= 2 && at[-1] == ' ' && (hl_is_digit(at[-2]) || at[-2] == '.');
        if (after_real && (spaced || (blanks_may_pad && is_imaginary_term(at + 1))))
            cut(--at, 1);
    }
}

/* "0,5 0,3" could be two entries or four. */
static bool check_commas(const char *text, hl_error *error)
{
    bool comma_parts = false;
    bool blank_parts = false;
    for (const char *at = text; *at; at++) {
        comma_parts |= is_inner_comma(text, at);
        blank_parts |=
            *at == ' ' && at > text && !strchr(ENTRY_ENDS, at[-1]) && !strchr(ENTRY_ENDS, at[1]);
    }
    return !(comma_parts && blank_parts) ||
           hl_refuse(error, "a comma here could part two entries or start the decimals; write "
                            "decimals with a point");
}

static bool normalise(char *text, hl_error *error)
{
    hl_simplify(text);
    drop_comments(text);
    if (strlen(text) > MAX_MATRIX_BYTES)
        return hl_refuse(error, "there is too much here for a matrix of at most %dx%d",
                         HL_MAX_ANTENNAS, HL_MAX_ANTENNAS);
    if (strstr(text, "*\n") || strstr(text, "column"))
        return hl_refuse(error, "this display of the matrix is scaled or split; write it with "
                                "writematrix or mat2str");
    drop_wrapping(text);
    if (!strchr(text, '['))
        adopt_semicolon_columns(text);
    bool nested = false;
    if (!drop_brackets(text, &nested, error))
        return false;
    join_pairs(text);
    join_terms(text, nested || strchr(text, ','));
    return check_commas(text, error);
}

bool hl_matrix_text_read(const char *text, hl_channel_matrix *matrix, hl_error *error)
{
    char *copy = strdup(text);
    if (!copy)
        return hl_fail(error, "out of memory for the matrix");
    bool parsed = normalise(copy, error) && hl_channel_matrix_parse(copy, matrix, error);
    free(copy);
    return parsed;
}
