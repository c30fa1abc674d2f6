#include "tests/support/check.h"

#include <string.h>

void check_contains(const char *text, const char *part, const char *file, int line)
{
    if (strstr(text, part))
        return;
    print_error("\"%s\" lacks \"%s\"\n", text, part);
    _fail(file, line);
}

void check_between(const char *name, double value, double low, double high, const char *file,
                   int line)
{
    if (value >= low && value <= high)
        return;
    print_error("%s is %g, outside %g to %g\n", name, value, low, high);
    _fail(file, line);
}
