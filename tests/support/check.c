#include "tests/support/check.h"

void check_between(const char *name, double value, double low, double high, const char *file,
                   int line)
{
    if (value >= low && value <= high)
        return;
    print_error("%s is %g, outside %g to %g\n", name, value, low, high);
    _fail(file, line);
}
