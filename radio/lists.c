#include "radio/lists.h"

#include "phy/base/append.h"

#include <stdio.h>
#include <strings.h>

enum { MOST_DESCRIBED_RANGES = 16 };

hl_names hl_names_take(char **strings, const size_t *count)
{
    hl_names names = {0};
    for (size_t i = 0; strings && i < *count; i++)
        hl_names_add(&names, strings[i]);
    if (strings)
        SoapySDRStrings_clear(&strings, *count);
    return names;
}

void hl_names_add(hl_names *names, const char *name)
{
    if (name && *name && names->count < HL_MAX_NAMES && !hl_names_find(names, name))
        (void)snprintf(names->names[names->count++], HL_RADIO_NAME_SIZE, "%s", name);
}

const char *hl_names_find(const hl_names *names, const char *wanted)
{
    for (int i = 0; i < names->count; i++)
        if (strcasecmp(names->names[i], wanted) == 0)
            return names->names[i];
    return NULL;
}

hl_list_text hl_names_join(const hl_names *names, const char *separator)
{
    hl_list_text list = {""};
    for (int i = 0; i < names->count; i++)
        hl_append(list.text, sizeof list.text, "%s%s", i ? separator : "", names->names[i]);
    return list;
}

void hl_take_string(char *string, char *text, size_t size)
{
    (void)snprintf(text, size, "%s", string ? string : "");
    SoapySDR_free(string);
    for (; *text; text++)
        if (*text < ' ' || *text > '~')
            *text = '?';
}

void hl_ranges_release(hl_ranges *list)
{
    SoapySDR_free(list->ranges);
    *list = (hl_ranges){0};
}

double hl_ranges_fit(hl_ranges list, double wanted)
{
    double above = NAN;
    for (size_t i = 0; list.ranges && i < list.count; i++)
        if (list.ranges[i].maximum >= wanted)
            above = fmin(above, fmax(list.ranges[i].minimum, wanted));
    return isnan(above) ? hl_ranges_span(list).maximum : above;
}

SoapySDRRange hl_ranges_span(hl_ranges list)
{
    SoapySDRRange span = {NAN, NAN, 0};
    for (size_t i = 0; list.ranges && i < list.count; i++) {
        span.minimum = fmin(span.minimum, list.ranges[i].minimum);
        span.maximum = fmax(span.maximum, list.ranges[i].maximum);
    }
    return span;
}

hl_list_text hl_ranges_describe(hl_ranges list, double wanted)
{
    hl_list_text out = {""};
    int count = list.ranges ? (int)list.count : 0, below = 0;
    for (int i = 0; i < count; i++)
        below += list.ranges[i].maximum < wanted;
    int first = hl_max(hl_min(below - MOST_DESCRIBED_RANGES / 2, count - MOST_DESCRIBED_RANGES), 0);
    int end = hl_min(first + MOST_DESCRIBED_RANGES, count);
    for (int i = first; i < end; i++) {
        SoapySDRRange range = list.ranges[i];
        while (i + 1 < end && list.ranges[i + 1].minimum == range.maximum)
            range.maximum = list.ranges[++i].maximum;
        const char *before = *out.text ? ", " : first ? "..., " : "";
        hl_append(out.text, sizeof out.text, "%s%.5g", before, range.minimum / 1e6);
        if (range.maximum > range.minimum)
            hl_append(out.text, sizeof out.text, " to %.5g", range.maximum / 1e6);
    }
    hl_append(out.text, sizeof out.text, "%s", end < count ? ", ..." : "");
    return out;
}

hl_list_text hl_range_describe(SoapySDRRange range)
{
    hl_list_text out = {""};
    hl_append(out.text, sizeof out.text, "%g to %g", range.minimum, range.maximum);
    if (range.step > 1)
        hl_append(out.text, sizeof out.text, " in steps of %g", range.step);
    return out;
}
