/* Codebook files. */
#include "harq/codebook.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = fuzz_text(data, size);
    hl_codebook codebook;
    hl_error error = {0};
    bool is_read = hl_codebook_parse(&codebook, text, &error);
    free(text);
    if (!is_read) {
        require(error.text[0]);
        return 0;
    }
    require(codebook.tag >= HL_CODEBOOK_FIRST_HASH);
    require(codebook.count >= 1 && codebook.count <= HL_MAX_PRECODERS);
    require(codebook.streams >= 1 && codebook.streams <= HL_MAX_STREAMS);
    require(codebook.antennas >= 1 && codebook.antennas <= HL_MAX_ANTENNAS);
    return 0;
}
