/* SigMF metadata, and the replay's settings that follow from it. */
#include "modem/lab/replay/settings.h"
#include "tests/fuzz/playback.h"

static void play(hl_playback *playback)
{
    static const uint8_t bytes[1000];
    require(hl_byte_source_open(&playback->source, fuzz_file(bytes, sizeof bytes), NULL));
    playback->coding = (hl_sample_coding){.format = playback->metadata.format};
    playback->end_byte = INT64_MAX;
    int64_t used_bytes = fuzz_play(playback);
    for (int index = 0; index < playback->next_capture; index++)
        used_bytes += playback->metadata.captures[index].header_bytes;
    require(used_bytes == sizeof bytes ||
            playback->metadata.captures[playback->next_capture].header_bytes >
                (int64_t)sizeof bytes - used_bytes);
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
        hl_replay_settle(&request, &playback, &(hl_survey_scope){0}, &error)) {
        require(playback.metadata.sample_rate_hz > 1e6 && playback.metadata.sample_rate_hz < 3e9);
        require(!*request.config.receive_path && !strchr(playback.metadata.dataset, '/'));
        play(&playback);
    } else {
        require(error.text[0]);
    }
    hl_playback_close(&playback);
    return 0;
}
