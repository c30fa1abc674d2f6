/* Patterns: which symbol each antenna sends. They are written as in the papers: "-2* 1*". */
#ifndef HL_HARQ_PATTERN_H
#define HL_HARQ_PATTERN_H

#include "harq/summary.h"
#include "phy/base/error.h"
#include "phy/mimo/symbols.h"

typedef struct {
    int8_t symbol[HL_MAX_ANTENNAS]; /* from 1, with its sign; 0 for a silent antenna */
    bool conjugate;                 /* all of the symbols or none */
    uint8_t times_j;                /* a mask of the antennas whose symbol is multiplied by j */
} hl_pattern;

typedef struct {
    uint8_t count; /* the table repeats after this many transmissions */
    hl_pattern patterns[HL_MAX_TRANSMISSIONS];
} hl_pattern_table;

/* Patterns are separated by commas, semicolons, slashes or bars. */
bool hl_pattern_table_parse(const char *text, hl_pattern_table *table, hl_error *error);

/* Refuses a table that needs more antennas, or that does not send symbols 1 to `streams`. */
bool hl_pattern_table_check(const hl_pattern_table *table, int antennas, int streams,
                            hl_error *error);

enum { HL_PATTERN_TEXT_SIZE = 5 * HL_MAX_ANTENNAS + 1 };
void hl_pattern_format(hl_pattern pattern, int antennas, char text[HL_PATTERN_TEXT_SIZE]);

/* The antennas that send share a power of 1. */
hl_space_map hl_pattern_space_map(hl_pattern pattern);

#endif
