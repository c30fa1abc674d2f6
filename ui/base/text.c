#include "ui/base/text.h"

#include <inttypes.h>
#include <stdarg.h>
#include <string.h>

static const ui_word UNKNOWN = {"-"};

void ui_complain(const char *format, ...)
{
    char line[UI_LINE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    hl_sanitize(line);
    (void)fprintf(stderr, "harqlink: %s\n", line);
}

int ui_wrap_length(const char *text, int width)
{
    const char *at = text;
    const char *space = NULL;
    for (int column = 0; *at && column < hl_max(width, 1); column++) {
        hl_next_character(&at);
        if (*at == ' ')
            space = at;
    }
    return (int)((*at && space ? space : at) - text);
}

ui_word ui_format(const char *format, ...)
{
    ui_word result;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(result.text, sizeof result.text, format, arguments);
    va_end(arguments);
    return result;
}

/* Rounded here, so that a small negative value does not show as -0.0. */
static double rounded(double value, int decimals)
{
    return round(value * pow(10, decimals)) / pow(10, decimals) + 0.0;
}

ui_word ui_fixed(double value, int decimals)
{
    return isfinite(value) ? ui_format("%.*f", decimals, rounded(value, decimals)) : UNKNOWN;
}

ui_word ui_signed(double value, int decimals)
{
    return isfinite(value) ? ui_format("%+.*f", decimals, rounded(value, decimals)) : UNKNOWN;
}

ui_word ui_percent(double share, int decimals)
{
    return isfinite(share) ? ui_format("%.*f%%", decimals, 100 * share) : UNKNOWN;
}

/* Brings a value under 1000 and returns the prefix that makes up for it. */
static const char *take_prefix(double *value)
{
    static const char *const prefixes[] = {"", "k", "M", "G", "T", "P", "E"};
    int index = 0;
    for (; fabs(*value) >= 999.5 && index < HL_COUNT(prefixes) - 1; index++)
        *value /= 1000;
    return prefixes[index];
}

ui_word ui_scaled(double value, const char *unit)
{
    if (!isfinite(value))
        return UNKNOWN;
    value = rounded(value, 0);
    const char *prefix = take_prefix(&value);
    return ui_format("%.*g %s%s", fabs(value) < 10 ? 4 : 3, value, prefix, unit);
}

ui_word ui_count(uint64_t count)
{
    if (count < 100000)
        return ui_format("%" PRIu64, count);
    double value = (double)count;
    const char *prefix = take_prefix(&value);
    return ui_format("%.3g%s", value, prefix);
}
