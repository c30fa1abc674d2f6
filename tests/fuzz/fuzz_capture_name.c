/* A capture's name, and the header that only a name's extension leads to. */
#include "modem/lab/replay/capture/file_name.h"
#include "modem/lab/replay/capture/headers.h"
#include "tests/fuzz/fuzz.h"

static bool is_unstated_or_sane(double value_hz)
{
    return isnan(value_hz) || (value_hz >= 1 && value_hz <= 1e12);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *name = fuzz_text(data, size);
    hl_name_facts facts = hl_read_file_name(name);
    require(is_unstated_or_sane(facts.sample_rate_hz) && is_unstated_or_sane(facts.frequency_hz));
    require(hl_sample_format_name((int)facts.format));
    free(name);

    hl_byte_source source;
    hl_metadata metadata = {.sample_rate_hz = NAN, .frequency_hz = NAN};
    hl_error error = {0};
    require(hl_byte_source_open(&source, fuzz_file(data, size), NULL));
    require(hl_sdriq_read_header(&source, &metadata, &error) ? metadata.format : error.text[0]);
    require(is_unstated_or_sane(metadata.sample_rate_hz) &&
            is_unstated_or_sane(metadata.frequency_hz));
    hl_byte_source_close(&source);
    return 0;
}
