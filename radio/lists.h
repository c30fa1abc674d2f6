/* The lists that drivers answer with, as values that need no freeing and can be shown to a user. */
#ifndef HL_RADIO_LISTS_H
#define HL_RADIO_LISTS_H

#include "radio/controls.h"

#include <SoapySDR/Types.h>

enum { HL_MAX_NAMES = 32 };

typedef struct {
    int count;
    char names[HL_MAX_NAMES][HL_RADIO_NAME_SIZE];
} hl_names;

typedef struct {
    char text[HL_LIST_TEXT_SIZE];
} hl_list_text;

/* Copies and frees a driver's list. The count goes by address, since the same call may fill it. */
hl_names hl_names_take(char **strings, const size_t *count);

/* Ignores a name that is already there, or that there is no room for. */
void hl_names_add(hl_names *names, const char *name);

/* The driver's spelling of a name given in any letter case, or NULL. */
const char *hl_names_find(const hl_names *names, const char *wanted);

hl_list_text hl_names_join(const hl_names *names, const char *separator);

/* Copies and frees a driver's string, which may be NULL. Only printable ASCII is kept. */
void hl_take_string(char *string, char *text, size_t size);

/* A driver's ranges. It owns them until hl_ranges_release. */
typedef struct {
    SoapySDRRange *ranges;
    size_t count;
} hl_ranges;

void hl_ranges_release(hl_ranges *list);

/* The lowest value allowed from `wanted` up, or else the highest of all. NAN if there is none. */
double hl_ranges_fit(hl_ranges list, double wanted);

/* From the lowest value to the highest; both NAN if there is none. */
SoapySDRRange hl_ranges_span(hl_ranges list);

/* In millions, such as "0.2 to 56" or "1.75, 2.5, 3.5". A long list is cut to those near `wanted`.
 */
hl_list_text hl_ranges_describe(hl_ranges list, double wanted);

/* Such as "0 to 40 in steps of 8". */
hl_list_text hl_range_describe(SoapySDRRange range);

#endif
