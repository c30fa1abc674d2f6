/*
 * SDR programs overrun WAV's 4 GiB, leave its sizes unwritten when they are killed and keep the
 * frequency in a chunk of their own. Those are most of this file, so libsndfile would save little.
 */
#include "modem/lab/replay/capture/headers.h"

#include <stdlib.h>
#include <string.h>

enum { RIFF_HEADER_BYTES = 12, CHUNK_HEADER_BYTES = 8, MAX_CHUNKS = 1000, MAX_READ_BYTES = 8192 };
enum { PCM = 1, IEEE_FLOAT = 3, EXTENSIBLE = 0xfffe };

/* Places in the chunks 'fmt ', 'ds64' and 'auxi', and in the header of an .sdriq file. */
enum { FMT_CHANNELS = 2, FMT_RATE = 4, FMT_FRAME_BYTES = 12, FMT_BITS = 14, FMT_SUBFORMAT = 24 };
enum { DS64_DATA_BYTES = 8 };
enum { AUXI_FREQUENCY = 32, AUXI_RATE = 36 };
enum { SDRIQ_FREQUENCY = 4, SDRIQ_BITS = 20, SDRIQ_HEADER_BYTES = 32 };

#define MAX_BYTES ((uint64_t)1 << 60)
#define MAX_FREQUENCY_HZ 1e12

typedef struct {
    hl_byte_source *source;
    hl_metadata *metadata;
    uint64_t riff_bytes, long_data_bytes; /* as stated; the second is 0 without a 'ds64' */
    char id[4];                           /* of the current chunk */
    uint64_t size;
    uint8_t body[MAX_READ_BYTES + 1]; /* its start, followed by zeros */
} wav_reader;

static uint64_t field(const wav_reader *wav, int at, int size)
{
    return hl_number_in(wav->body + at, size, wav->metadata->is_big_endian);
}

static bool is_chunk(const wav_reader *wav, const char *id)
{
    return !memcmp(wav->id, id, sizeof wav->id);
}

bool hl_is_wav(hl_byte_source *source)
{
    char start[RIFF_HEADER_BYTES] = {0};
    (void)hl_byte_source_read(source, start, sizeof start);
    return hl_byte_source_seek(source, 0) && !memcmp(start + 8, "WAVE", 4) &&
           (!memcmp(start, "RIFF", 4) || !memcmp(start, "RIFX", 4) || !memcmp(start, "RF64", 4) ||
            !memcmp(start, "BW64", 4));
}

/* A chunk of odd size is followed by a zero, which some writers leave out. */
static bool read_chunk_header(wav_reader *wav)
{
    uint8_t header[CHUNK_HEADER_BYTES];
    if (!hl_byte_source_read(wav->source, header, 1))
        return false;
    size_t held = wav->size % 2 && header[0] <= ' ' ? 0 : 1;
    if (hl_byte_source_read(wav->source, header + held, sizeof header - held) <
        sizeof header - held)
        return false;
    memcpy(wav->id, header, sizeof wav->id);
    wav->size = hl_number_in(header + sizeof wav->id, 4, wav->metadata->is_big_endian);
    for (size_t index = 0; index < sizeof wav->id; index++)
        if (header[index] < ' ' || header[index] > '~')
            return false;
    return true;
}

static bool read_chunk_body(wav_reader *wav)
{
    int64_t end = wav->source->position + (int64_t)wav->size;
    size_t wanted = wav->size < MAX_READ_BYTES ? wav->size : MAX_READ_BYTES;
    memset(wav->body, 0, sizeof wav->body);
    return hl_byte_source_read(wav->source, wav->body, wanted) == wanted &&
           hl_byte_source_seek(wav->source, end);
}

static bool take_format(wav_reader *wav, hl_error *error)
{
    static const hl_sample_format FORMATS[][9] = {
        [PCM] = {[1] = HL_SAMPLES_CU8, HL_SAMPLES_CS16, HL_SAMPLES_CS24, HL_SAMPLES_CS32},
        [IEEE_FLOAT] = {[4] = HL_SAMPLES_CF32, [8] = HL_SAMPLES_CF64}};
    int tag = (int)field(wav, 0, 2), tracks = (int)field(wav, FMT_CHANNELS, 2);
    int bits = (int)field(wav, FMT_BITS, 2), frame_bytes = (int)field(wav, FMT_FRAME_BYTES, 2);
    /* Big-endian writers differ on which half of the word holds the tag. */
    if (tag == EXTENSIBLE)
        tag = (int)(field(wav, FMT_SUBFORMAT, 2) | field(wav, FMT_SUBFORMAT + 2, 2));
    if (tracks == 0 || tracks % 2 || tracks > 2 * HL_MAX_ANTENNAS)
        return hl_refuse(error,
                         "its number of channels is %d, and I and Q take 2 for each of up to %d "
                         "antennas; record the baseband, not the audio",
                         tracks, HL_MAX_ANTENNAS);
    /* A number may be padded, as 24 bits are to 4 bytes. */
    int bytes = hl_max(hl_divide_up(bits, 8), frame_bytes / tracks);
    hl_metadata *metadata = wav->metadata;
    metadata->channels = tracks / 2;
    metadata->format = tag < HL_COUNT(FORMATS) && bytes < HL_COUNT(FORMATS[0]) ? FORMATS[tag][bytes]
                                                                               : HL_SAMPLES_UNKNOWN;
    if (field(wav, FMT_RATE, 4) > 0)
        metadata->sample_rate_hz = (double)field(wav, FMT_RATE, 4);
    return metadata->format != HL_SAMPLES_UNKNOWN ||
           hl_refuse(error,
                     "its samples have coding %d with %d bits; convert them to PCM or to floats",
                     tag, bits);
}

static void take_frequency(hl_metadata *metadata, double frequency_hz)
{
    if (frequency_hz > 0 && frequency_hz < MAX_FREQUENCY_HZ)
        metadata->frequency_hz = frequency_hz;
}

/* SpectraVue's record, which most programs follow, or SDR Console's XML in UTF-8 or UTF-16. */
static void take_auxi(wav_reader *wav)
{
    static const char KEY[] = "RadioCenterFreq=\"";
    char text[sizeof wav->body];
    size_t length = 0;
    for (size_t index = 0; index < MAX_READ_BYTES; index++)
        if (wav->body[index])
            text[length++] = (char)wav->body[index];
    text[length] = '\0';
    const char *key = strstr(text, KEY);
    if (key)
        take_frequency(wav->metadata, (double)strtoll(key + strlen(KEY), NULL, 10));
    if (key || strstr(text, "<?xml"))
        return;
    take_frequency(wav->metadata, (double)field(wav, AUXI_FREQUENCY, 4));
    /* This may be the converter's rate before decimation, so that of 'fmt ' wins. */
    if (isnan(wav->metadata->sample_rate_hz) && field(wav, AUXI_RATE, 4) > 0)
        wav->metadata->sample_rate_hz = (double)field(wav, AUXI_RATE, 4);
}

/* Whether nothing but whole chunks follows the samples' stated end. */
static bool read_last_chunks(wav_reader *wav, int64_t data_end)
{
    hl_byte_source *source = wav->source;
    if (!hl_byte_source_seek(source, data_end))
        return false;
    for (int count = 0; count < MAX_CHUNKS && source->size - source->position > 1; count++) {
        if (!read_chunk_header(wav) || !read_chunk_body(wav))
            return false;
        if (is_chunk(wav, "auxi"))
            take_auxi(wav);
    }
    return source->size - source->position <= 1;
}

/* A size that is unwritten, stale or wrapped at 4 GiB gives way to the end of the file. */
/* The sizes that writers give where they cannot know it. That of sox is cut to whole samples. */
static bool is_placeholder(uint64_t size)
{
    enum { SOX_BYTES = 0x7FFFF000 };
    return size == UINT32_MAX || size == INT32_MAX ||
           (size <= SOX_BYTES && size > SOX_BYTES - HL_MAX_SAMPLE_BYTES * HL_MAX_ANTENNAS);
}

static bool take_data(wav_reader *wav, hl_error *error)
{
    hl_byte_source *source = wav->source;
    hl_metadata *metadata = wav->metadata;
    if (metadata->format == HL_SAMPLES_UNKNOWN)
        return hl_refuse(error, "no chunk 'fmt ' comes before its samples; give --format and "
                                "--sample-rate to read it as a raw file");
    if (is_placeholder(wav->size))
        wav->size = wav->long_data_bytes < MAX_BYTES ? wav->long_data_bytes : 0;
    int64_t start = source->position, size = (int64_t)wav->size;
    bool is_right = size > 0 && (source->is_pipe ? (int64_t)wav->riff_bytes > start + size
                                                 : read_last_chunks(wav, start + size));
    if (is_right)
        metadata->data_bytes = size;
    else if (!source->is_pipe)
        metadata->sample_count = size / hl_sample_bytes(metadata->format) / metadata->channels;
    return hl_byte_source_seek(source, start) || hl_fail(error, "it changed while it was read");
}

bool hl_wav_read_header(hl_byte_source *source, hl_metadata *metadata, hl_error *error)
{
    wav_reader wav = {.source = source, .metadata = metadata};
    (void)hl_byte_source_read(source, wav.body, RIFF_HEADER_BYTES);
    metadata->is_big_endian = !memcmp(wav.body, "RIFX", 4);
    wav.riff_bytes = field(&wav, 4, 4) < INT32_MAX ? field(&wav, 4, 4) : 0;
    for (int count = 0; count < MAX_CHUNKS && read_chunk_header(&wav); count++) {
        if (is_chunk(&wav, "data"))
            return take_data(&wav, error);
        if (!read_chunk_body(&wav))
            break;
        if (is_chunk(&wav, "fmt ") && !take_format(&wav, error))
            return false;
        if (is_chunk(&wav, "ds64"))
            wav.long_data_bytes = field(&wav, DS64_DATA_BYTES, 8);
        if (is_chunk(&wav, "auxi"))
            take_auxi(&wav);
    }
    return hl_refuse(error, "its WAV header is damaged or cut short before the samples; give "
                            "--format and --sample-rate to read it as a raw file");
}

bool hl_sdriq_read_header(hl_byte_source *source, hl_metadata *metadata, hl_error *error)
{
    uint8_t header[SDRIQ_HEADER_BYTES];
    bool is_whole = hl_byte_source_read(source, header, sizeof header) == sizeof header;
    uint64_t bits = is_whole ? hl_number_in(header + SDRIQ_BITS, 4, false) : 0;
    if ((bits != 16 && bits != 24) || hl_number_in(header, 4, false) == 0)
        return hl_refuse(error, "it lacks SDRangel's header; give --format and --sample-rate to "
                                "read it as a raw file");
    metadata->format = bits == 16 ? HL_SAMPLES_CS16 : HL_SAMPLES_CS32;
    metadata->sample_rate_hz = (double)hl_number_in(header, 4, false);
    take_frequency(metadata, (double)hl_number_in(header + SDRIQ_FREQUENCY, 8, false));
    return true;
}
