/* A file that must describe itself: WAV and its kin, or an archive of SigMF. */
#include "tests/fuzz/playback.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    hl_playback playback;
    hl_error error = {0};
    if (hl_playback_open(&playback, fuzz_file(data, size), HL_SAMPLES_UNKNOWN, &error)) {
        require(!(playback.metadata.sample_rate_hz < 1) && !isinf(playback.metadata.frequency_hz));
        int64_t bytes = fuzz_play(&playback);
        require(playback.source.archive || bytes <= (int64_t)size);
        require(hl_playback_rewind(&playback, NULL) && fuzz_play(&playback) == bytes);
        (void)hl_playback_was_cut(&playback, error.text, sizeof error.text);
    } else {
        require(error.text[0]);
    }
    hl_playback_close(&playback);
    return 0;
}
