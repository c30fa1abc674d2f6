#include "modem/config/spelling.h"

#include <stdio.h>
#include <string.h>

enum { MAX_NAME = 40, SHORTEST_PART = 3, PART_DISTANCE = 2 };

static char to_small(char letter)
{
    return (char)(letter >= 'A' && letter <= 'Z' ? letter - 'A' + 'a' : letter);
}

/* East Asian keyboards type ASCII as U+FF01 to U+FF5E. 0 for any other character. */
static char from_full_width(const char *text)
{
    const unsigned char *bytes = (const unsigned char *)text;
    if (bytes[0] != 0xef || (bytes[1] & 0xfe) != 0xbc || (bytes[2] & 0xc0) != 0x80)
        return 0;
    int code = ' ' + ((bytes[1] & 1) << 6 | (bytes[2] & 0x3f));
    return (char)(code <= '~' ? code : 0);
}

void hl_straighten(char *text)
{
    static const struct {
        const char *sign, *plain;
    } signs[] = {{"\u2212", "-"}, {"\u2010", "-"}, {"\u2011", "-"},  {"\u2013", "-"},
                 {"\u2014", "-"}, {"\u00a0", " "}, {"\u2009", " "},  {"\u202f", " "},
                 {"\u3000", " "}, {"\u00d7", "x"}, {"\u00b5", "u"},  {"\u03bc", "u"},
                 {"\u2018", "'"}, {"\u2019", "'"}, {"\u201c", "\""}, {"\u201d", "\""},
                 {"\u200b", ""},  {"\ufeff", ""},  {"\t", " "}};
    char *out = text;
    while (*text) {
        char narrow = from_full_width(text);
        if (narrow) {
            *out++ = narrow;
            text += strlen("\uff01");
            continue;
        }
        int sign = 0;
        while (sign < HL_COUNT(signs) &&
               strncmp(text, signs[sign].sign, strlen(signs[sign].sign)) != 0)
            sign++;
        if (sign == HL_COUNT(signs)) {
            *out++ = *text++;
            continue;
        }
        text += strlen(signs[sign].sign);
        if (*signs[sign].plain)
            *out++ = *signs[sign].plain;
    }
    *out = '\0';
}

void hl_simplify(char *text)
{
    hl_straighten(text);
    size_t length = 0;
    for (const char *at = text + strspn(text, " "); *at; at++)
        text[length++] = to_small(*at);
    while (length > 0 && text[length - 1] == ' ')
        length--;
    text[length] = '\0';
}

/* Keeps what tells one name from another, and returns its length. */
static int essence(const char *name, char kept[MAX_NAME + 1])
{
    int length = 0;
    for (; *name && length < MAX_NAME; name++)
        if (!strchr("-_ ", *name))
            kept[length++] = to_small(*name);
    kept[length] = '\0';
    return length;
}

bool hl_same_name(const char *a, const char *b)
{
    char kept_a[MAX_NAME + 1];
    char kept_b[MAX_NAME + 1];
    return essence(a, kept_a) == essence(b, kept_b) && strcmp(kept_a, kept_b) == 0;
}

/* Insertions, deletions, substitutions and swaps of neighbours. */
static int edit_distance(const char *a, int a_length, const char *b, int b_length)
{
    int cost[MAX_NAME + 1][MAX_NAME + 1] = {{0}};
    for (int i = 0; i <= a_length; i++) {
        for (int j = 0; j <= b_length; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            cost[i][j] = hl_min(hl_min(cost[i - 1][j], cost[i][j - 1]) + 1,
                                cost[i - 1][j - 1] + (a[i - 1] != b[j - 1]));
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                cost[i][j] = hl_min(cost[i][j], cost[i - 2][j - 2] + 1);
        }
    }
    return cost[a_length][b_length];
}

void hl_suggestion_offer(hl_suggestion *suggestion, const char *name)
{
    char typed[MAX_NAME + 1];
    char offered[MAX_NAME + 1];
    int typed_length = essence(suggestion->typed, typed);
    int offered_length = essence(name, offered);
    int distance = edit_distance(typed, typed_length, offered, offered_length);
    bool near = 3 * distance <= hl_max(typed_length, offered_length);
    /* A short form such as freq, or a long one such as snr-db. */
    bool part = hl_min(typed_length, offered_length) >= SHORTEST_PART &&
                (strstr(offered, typed) || strstr(typed, offered));
    /* Doubled, so that a part wins a tie. */
    distance = part ? 2 * hl_min(distance, PART_DISTANCE) - 1 : 2 * distance;
    if ((near || part) && (!suggestion->best || distance < suggestion->distance)) {
        suggestion->best = name;
        suggestion->distance = distance;
    }
}

const char *hl_suggestion_phrase(hl_suggestion *suggestion, const char *prefix,
                                 const char *otherwise)
{
    if (!suggestion->best)
        return otherwise;
    (void)snprintf(suggestion->phrase, sizeof suggestion->phrase, "did you mean %s%s?", prefix,
                   suggestion->best);
    return suggestion->phrase;
}
