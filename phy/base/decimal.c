#include "phy/base/decimal.h"

#include <locale.h>
#include <math.h>
#include <stdlib.h>

double hl_scan_number(const char *text, char **end)
{
    /* The C library keeps the C locale ready, so asking for it allocates nothing. */
    locale_t plain = newlocale(LC_ALL_MASK, "C", NULL);
    if (!plain)
        return strtod(text, end);
    double value = strtod_l(text, end, plain);
    freelocale(plain);
    return value;
}

double hl_read_number(const char *text, char terminator)
{
    char *end = NULL;
    double value = hl_scan_number(text, &end);
    return end != text && *end == terminator ? value : NAN;
}
