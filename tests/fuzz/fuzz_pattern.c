/* Pattern tables. A pattern that is accepted reads back from its printed form. */
#include "harq/pattern.h"
#include "tests/fuzz/fuzz.h"

static void check_patterns(const hl_pattern_table *table, int antennas)
{
    for (int index = 0; index < table->count; index++) {
        char text[HL_PATTERN_TEXT_SIZE];
        hl_pattern_table again;
        hl_pattern_format(table->patterns[index], antennas, text);
        require(hl_pattern_table_parse(text, &again, NULL));
        require(memcmp(again.patterns, &table->patterns[index], sizeof(hl_pattern)) == 0);
        (void)hl_pattern_space_map(table->patterns[index]);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = fuzz_text(data, size);
    hl_pattern_table table;
    hl_error error = {0};
    bool is_read = hl_pattern_table_parse(text, &table, &error);
    free(text);
    require(is_read ? table.count >= 1 && table.count <= HL_MAX_TRANSMISSIONS : error.text[0] != 0);
    for (int antennas = 1; is_read && antennas <= HL_MAX_ANTENNAS; antennas++)
        for (int streams = 1; streams <= antennas; streams++)
            if (hl_pattern_table_check(&table, antennas, streams, &error))
                check_patterns(&table, antennas);
    return 0;
}
