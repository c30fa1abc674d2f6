#include "harq/pattern.h"

#include <stdlib.h>
#include <string.h>

#define SEPARATORS ",;/|"
#define BLANKS " \t"

static bool parse_pattern(const char **text, int number, hl_pattern *pattern, hl_error *error)
{
    const char *at = *text;
    int antennas = 0;
    int sending = 0;
    int conjugated = 0;
    for (at += strspn(at, BLANKS); *at && !strchr(SEPARATORS, *at); at += strspn(at, BLANKS)) {
        const char *entry = at;
        int sign = *at == '-' ? -1 : 1;
        at += *at == '-' || *at == '+';
        bool times_j = *at == 'j';
        at += times_j;
        at += *at == 's';
        int symbol = *at - '0';
        bool is_symbol = symbol >= 0 && symbol <= HL_MAX_STREAMS;
        at += is_symbol;
        conjugated += symbol != 0 && *at == '*';
        at += *at == '*';
        if (!is_symbol || (*at && !strchr(BLANKS SEPARATORS, *at)))
            return hl_refuse(error,
                             "pattern %d has '%.*s'; write a symbol from 1 to 4 such as 2, -2* or "
                             "j2, or 0 for a silent antenna",
                             number, hl_min((int)strcspn(entry, BLANKS SEPARATORS), 20), entry);
        if (antennas == HL_MAX_ANTENNAS)
            return hl_refuse(error,
                             "pattern %d lists more than 4 antennas; put a comma between patterns",
                             number);
        if (times_j && symbol != 0)
            pattern->times_j |= (uint8_t)(1 << antennas);
        pattern->symbol[antennas++] = (int8_t)(sign * symbol);
        sending += symbol != 0;
    }
    if (!sending)
        return hl_refuse(error, "pattern %d sends nothing; write a table such as 1 2, -2* 1*",
                         number);
    if (conjugated && conjugated != sending)
        return hl_refuse(error,
                         "pattern %d conjugates only some of its symbols, which no linear receiver "
                         "here can combine; put a * on all or on none",
                         number);
    pattern->conjugate = conjugated > 0;
    *text = at;
    return true;
}

bool hl_pattern_table_parse(const char *text, hl_pattern_table *table, hl_error *error)
{
    *table = (hl_pattern_table){0};
    do {
        if (table->count == HL_MAX_TRANSMISSIONS)
            return hl_refuse(error, "the table has more than %d patterns; drop the last ones",
                             HL_MAX_TRANSMISSIONS);
        if (!parse_pattern(&text, table->count + 1, &table->patterns[table->count], error))
            return false;
        table->count++;
        text += *text != 0;
        text += strspn(text, BLANKS);
    } while (*text);
    return true;
}

bool hl_pattern_table_check(const hl_pattern_table *table, int antennas, int streams,
                            hl_error *error)
{
    bool sent[HL_MAX_STREAMS + 1] = {false};
    for (int index = 0; index < table->count; index++)
        for (int antenna = 0; antenna < HL_MAX_ANTENNAS; antenna++) {
            int symbol = abs(table->patterns[index].symbol[antenna]);
            if (symbol && antenna >= antennas)
                return hl_refuse(
                    error, "pattern %d uses antenna %d, but only %d transmit; raise --antennas",
                    index + 1, antenna + 1, antennas);
            if (symbol > streams)
                return hl_refuse(error,
                                 "pattern %d sends symbol %d, but there are %d streams; raise "
                                 "--streams",
                                 index + 1, symbol, streams);
            sent[symbol] = true;
        }
    for (int symbol = 1; symbol <= streams; symbol++)
        if (!sent[symbol])
            return hl_refuse(
                error, "no pattern sends symbol %d of the %d streams; add it or lower --streams",
                symbol, streams);
    return true;
}

void hl_pattern_format(hl_pattern pattern, int antennas, char text[HL_PATTERN_TEXT_SIZE])
{
    for (int antenna = 0; antenna < antennas; antenna++) {
        if (antenna > 0)
            *text++ = ' ';
        if (pattern.symbol[antenna] < 0)
            *text++ = '-';
        if (pattern.times_j >> antenna & 1)
            *text++ = 'j';
        *text++ = (char)('0' + abs(pattern.symbol[antenna]));
        if (pattern.conjugate && pattern.symbol[antenna])
            *text++ = '*';
    }
    *text = 0;
}

hl_space_map hl_pattern_space_map(hl_pattern pattern)
{
    int sending = 0;
    for (int antenna = 0; antenna < HL_MAX_ANTENNAS; antenna++)
        sending += pattern.symbol[antenna] != 0;
    hl_space_map map = {.conjugate = pattern.conjugate};
    for (int antenna = 0; antenna < HL_MAX_ANTENNAS; antenna++)
        if (pattern.symbol[antenna])
            map.weight[antenna][abs(pattern.symbol[antenna]) - 1] =
                (pattern.times_j >> antenna & 1 ? hl_complex(0, 1) : 1) *
                (copysignf(1, pattern.symbol[antenna]) / sqrtf((float)sending));
    return map;
}
