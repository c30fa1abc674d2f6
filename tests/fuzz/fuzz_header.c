/* A burst's header, and the reading of the map's rows that it then asks for. */
#include "modem/frame/control_reader.h"
#include "tests/fuzz/reception.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static hl_control_reader *readers[FUZZ_PROFILES];
    static hl_map map;
    fuzz_input input = {data, size};
    uint8_t bytes[HL_HEADER_BYTES];
    for (int index = 0; index < HL_HEADER_BYTES; index++)
        bytes[index] = fuzz_byte(&input);
    int profile = fuzz_below(&input, FUZZ_PROFILES);
    hl_numerology numerology = fuzz_numerology(profile);
    hl_header header;
    if (!hl_header_read(&header, &numerology, bytes))
        return 0;
    require(header.symbols >= HL_HALF_SUBFRAME_SYMBOLS &&
            header.symbols <= numerology.max_subframes * HL_SUBFRAME_SYMBOLS);
    require(hl_header_rows(&numerology, header.is_brief) +
                header.map_blocks * header.map_block_rows <=
            header.symbols * numerology.columns);

    if (!readers[profile])
        readers[profile] = hl_control_reader_create(&numerology, hl_isa_best());
    hl_sender_id speaker = {.tx_antennas = 1 + fuzz_below(&input, HL_MAX_ANTENNAS)};
    int rx_antennas = 1 + fuzz_below(&input, HL_MAX_ANTENNAS);
    (void)hl_control_read_map(
        readers[profile], fuzz_reception(profile, speaker.tx_antennas, rx_antennas, header.symbols),
        speaker, &header, &map, &(hl_data_rows){0});
    return 0;
}
