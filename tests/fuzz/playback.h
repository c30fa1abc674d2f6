/* What the fuzzers of captures share. */
#ifndef TESTS_FUZZ_PLAYBACK_H
#define TESTS_FUZZ_PLAYBACK_H

#include "modem/lab/replay/capture/playback.h"
#include "tests/fuzz/fuzz.h"

/* An archive can unpack to any size. */
enum { FUZZ_MOST_SAMPLES = 20000 };

/* Reads the samples, and returns the bytes that they took. */
static inline int64_t fuzz_play(hl_playback *playback)
{
    static float complex room[HL_MAX_ANTENNAS][HL_PLAYBACK_SAMPLES];
    float complex *const samples[] = {room[0], room[1], room[2], room[3]};
    int channels = playback->metadata.channels, count = 0;
    int64_t time_samples = 0;
    require(channels >= 1 && channels <= HL_MAX_ANTENNAS);
    while (playback->next_sample < FUZZ_MOST_SAMPLES &&
           (count = hl_playback_read(playback, samples, &time_samples, NULL)) > 0) {
        require(time_samples >= 0 && isfinite(playback->retuned_hz));
        require(cabsf(samples[channels - 1][count - 1]) <= 2 * HL_LARGEST_SAMPLE);
    }
    return playback->next_sample * channels * hl_sample_bytes(playback->metadata.format) +
           (int64_t)playback->stray_bytes;
}

#endif
