#include "phy/channel/spec.h"

#include "phy/base/decimal.h"

#include <string.h>
#include <strings.h>

enum { MAX_QUOTED_CHARACTERS = 40 };
static const double max_entry = 1e6;
static const char blanks[] = " \t\r,";
static const char entry_ends[] = " \t\r,;\n#";

const char *hl_channel_kind_name(int kind)
{
    static const char *const names[] = {"awgn",  "rayleigh", "ped-a",  "ped-b",
                                        "veh-a", "veh-b",    "matrix", "iid"};
    return kind >= 0 && kind < HL_COUNT(names) ? names[kind] : NULL;
}

const char *hl_correlation_name(int correlation)
{
    static const char *const names[] = {"low", "medium", "high"};
    return correlation >= 0 && correlation < HL_COUNT(names) ? names[correlation] : NULL;
}

static double take_sign(const char **at)
{
    char sign = **at;
    *at += sign == '-' || sign == '+';
    return sign == '-' ? -1 : 1;
}

/* Takes an unsigned decimal number only: no blank, hexadecimal, inf or nan. */
static bool take_number(const char **at, double *value)
{
    const char *start = *at;
    char *end = NULL;
    *value = hl_scan_number(start, &end);
    *at = end;
    return strspn(start, "0123456789.") > 0 && end > start &&
           end <= start + strspn(start, "0123456789.eE+-") && *value <= max_entry;
}

static bool is_imaginary_unit(char letter)
{
    return letter == 'j' || letter == 'i' || letter == 'J' || letter == 'I';
}

/* One signed term, real or imaginary; a bare j is 1j. */
static bool take_term(const char **at, double *value, bool *imaginary)
{
    double sign = take_sign(at);
    *value = 1;
    if (!is_imaginary_unit(**at) && !take_number(at, value))
        return false;
    *value *= sign;
    *imaginary = is_imaginary_unit(**at);
    *at += *imaginary;
    return true;
}

static bool parse_entry(const char *at, const char *end, float complex *entry)
{
    if (*at == '(' && end[-1] == ')') {
        at++;
        end--;
    }
    double first = 0;
    double second = 0;
    bool imaginary = false;
    if (!take_term(&at, &first, &imaginary))
        return false;
    *entry = imaginary ? hl_complex(0, (float)first) : hl_complex((float)first, 0);
    if (at == end)
        return true;
    if (imaginary || (*at != '+' && *at != '-') || !take_term(&at, &second, &imaginary))
        return false;
    *entry = hl_complex((float)first, (float)second);
    return imaginary && at == end;
}

/* True if the line holds numbers and nothing else, as far as its end or a further #. */
static bool holds_only_numbers(const char *text)
{
    size_t length = strspn(text, "0123456789+-.eEiIjJ()\" \t\r,;");
    return strchr("#\n", text[length]) && strcspn(text, "0123456789") < length;
}

/* Errors such as #DIV/0!, #NAME? and #N/A are translated, so they are told by their form. */
bool hl_starts_comment(const char *text)
{
    if (*text != '#')
        return false;
    size_t length = strcspn(text, " \t\r\n,;\"]");
    if (length == 1 || strchr("0123456789+-.([", text[1]))
        return true;
    const char *rest = text + length + strspn(text + length, " \t\r\"");
    bool is_marked = strchr("!?", text[length - 1]) ||
                     (length <= strlen("#N/A?") && memchr(text, '/', length)) ||
                     (length == strlen("#NV") && strncasecmp(text, "#NV", length) == 0);
    bool is_too_narrow = length > 2 && strspn(text, "#") == length;
    if (holds_only_numbers(rest))
        return !(is_marked || is_too_narrow || *rest == ',' || *rest == ';');
    if (is_too_narrow)
        return *rest != ',' && *rest != ';';
    return !(is_marked && strchr("#,;]\n", *rest));
}

/* Adds the row at `*at`, unless it is blank, and stops at the character that ends it. */
static bool take_row(const char **at, hl_channel_matrix *matrix, hl_error *error)
{
    int row = matrix->rows;
    int count = 0;
    for (*at += strspn(*at, blanks); !strchr(";\n", **at) && !hl_starts_comment(*at);
         *at += strspn(*at, blanks)) {
        size_t length = 1 + strcspn(*at + 1, entry_ends);
        if (**at == '#')
            return hl_refuse(error,
                             "'%.*s' in row %d of the matrix is a spreadsheet's error; mend that "
                             "cell, or put a blank after the # of a comment",
                             length > MAX_QUOTED_CHARACTERS ? MAX_QUOTED_CHARACTERS : (int)length,
                             *at, row + 1);
        if (row == HL_MAX_ANTENNAS || count == HL_MAX_ANTENNAS)
            return hl_refuse(error, "the matrix has more than %d %s; give one for each %s antenna",
                             HL_MAX_ANTENNAS, count ? "columns" : "rows",
                             count ? "transmit" : "receive");
        if (!parse_entry(*at, *at + length, &matrix->entry[row][count++]))
            return hl_refuse(error,
                             "'%.*s' in row %d of the matrix is not an entry; write one like "
                             "0.024-0.211j, without spaces and with parts up to %g",
                             length > MAX_QUOTED_CHARACTERS ? MAX_QUOTED_CHARACTERS : (int)length,
                             *at, row + 1, max_entry);
        *at += length;
    }
    if (count == 0)
        return true;
    if (row > 0 && count != matrix->columns)
        return hl_refuse(error,
                         "row %d of the matrix has %d entries and row 1 has %d; give each row "
                         "one for each transmit antenna",
                         row + 1, count, matrix->columns);
    matrix->columns = count;
    matrix->rows++;
    return true;
}

bool hl_channel_matrix_parse(const char *text, hl_channel_matrix *matrix, hl_error *error)
{
    hl_channel_matrix parsed = {0};
    for (const char *at = text; *at; at += *at != '\0') {
        if (!take_row(&at, &parsed, error))
            return false;
        if (*at == '#')
            at += strcspn(at, "\n");
    }
    if (parsed.rows == 0)
        return hl_refuse(error, "the matrix is empty; give a row for each receive antenna, with an "
                                "entry like 0.024-0.211j for each transmit antenna");
    *matrix = parsed;
    return true;
}
