/* SigMF metadata, and the replay's settings that follow from it. */
#include "modem/lab/replay/settings.h"
#include "tests/fuzz/fuzz.h"

static void play(hl_playback *playback)
{
    static uint8_t bytes[1000];
    static float complex room[HL_MAX_ANTENNAS][HL_PLAYBACK_SAMPLES];
    float complex *const samples[] = {room[0], room[1], room[2], room[3]};
    playback->stream = fmemopen(bytes, sizeof bytes, "rb");
    int64_t time_samples = 0;
    while (hl_playback_read(playback, samples, &time_samples, NULL) > 0)
        require(time_samples >= 0);
    require(playback->next_sample * playback->metadata.channels *
                    hl_sample_bytes(playback->metadata.format) +
                (int64_t)playback->stray_bytes ==
            sizeof bytes);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const hl_command_syntax REPLAY = {.name = "replay", .tag = HL_FOR_REPLAY};
    static hl_request request;
    require(hl_request_init(&request, &REPLAY, NULL));
    request.operand = "";
    hl_playback playback = {0};
    hl_error error = {0};
    if (hl_metadata_parse(&playback.metadata, (const char *)data, size, &error) &&
        hl_replay_settle(&request, &playback, &error)) {
        require(playback.metadata.sample_rate_hz > 1e6 && playback.metadata.sample_rate_hz < 3e9);
        require(!*request.config.receive_path && !strchr(playback.metadata.dataset, '/'));
        play(&playback);
    } else {
        require(error.text[0]);
    }
    hl_playback_close(&playback);
    return 0;
}
