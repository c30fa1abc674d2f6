/* Names as people type them. Nothing here depends on the locale. */
#ifndef HL_MODEM_CONFIG_SPELLING_H
#define HL_MODEM_CONFIG_SPELLING_H

#include "phy/base/common.h"

static inline bool hl_is_digit(char character)
{
    return character >= '0' && character <= '9';
}

/* Replaces the dashes, quotes and spaces that word processors put in by their ASCII forms. */
void hl_straighten(char *text);

/* Straightens, makes capitals small and drops the blanks at both ends. */
void hl_simplify(char *text);

/* Equal but for letter case and any of "-_ ". */
bool hl_same_name(const char *a, const char *b);

/* Finds the nearest of the names offered to what was typed. Start it as {.typed = text}. */
typedef struct {
    const char *typed;
    const char *best; /* NULL while none is near */
    int distance;
    char phrase[96];
} hl_suggestion;

void hl_suggestion_offer(hl_suggestion *suggestion, const char *name);

/* "did you mean PREFIXname?", or `otherwise`. */
const char *hl_suggestion_phrase(hl_suggestion *suggestion, const char *prefix,
                                 const char *otherwise);

#endif
