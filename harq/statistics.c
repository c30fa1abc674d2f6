#include "harq/statistics.h"

hl_scheme_tally *hl_tally_scheme(hl_tally *tally, const hl_format *format)
{
    int index = 0;
    while (index < tally->scheme_count &&
           !hl_scheme_equal(tally->schemes[index].scheme, format->scheme))
        index++;
    tally->scheme_count = hl_clamp(index + 1, tally->scheme_count, HL_MAX_COUNTED_SCHEMES);
    hl_scheme_tally *entry = &tally->schemes[index];
    entry->scheme = format->scheme;
    entry->streams = hl_max(entry->streams, format->streams);
    entry->max_transmissions = hl_max(entry->max_transmissions, format->max_transmissions);
    return entry;
}

void hl_tally_outcome(hl_tally *tally, const hl_format *format, int number, int outcome)
{
    hl_transmission_tally *transmissions = hl_tally_scheme(tally, format)->transmissions;
    int last = number + hl_format_bundle(format) - 1;
    for (; number <= last; number++)
        transmissions[number].outcomes[number == last ? outcome : HL_OUTCOME_SILENCE]++;
}

static void add_transmission(hl_transmission_tally *total, const hl_transmission_tally *more)
{
    for (int outcome = 0; outcome < HL_COUNT(total->outcomes); outcome++)
        total->outcomes[outcome] += more->outcomes[outcome];
    for (int stream = 0; stream < HL_MAX_STREAMS; stream++) {
        total->samples[stream] += more->samples[stream];
        total->measured_db[stream] += more->measured_db[stream];
        total->predicted_db[stream] += more->predicted_db[stream];
    }
    total->gain_samples += more->gain_samples;
    total->gain_db += more->gain_db;
}

void hl_tally_add(hl_tally *total, const hl_tally *more)
{
    total->delivered_bits += more->delivered_bits;
    total->corrupt_blocks += more->corrupt_blocks;
    for (int index = 0; index < more->scheme_count; index++) {
        const hl_scheme_tally *from = &more->schemes[index];
        hl_format like = {.scheme = from->scheme,
                          .streams = (uint8_t)from->streams,
                          .max_transmissions = (uint8_t)from->max_transmissions};
        hl_scheme_tally *to = hl_tally_scheme(total, &like);
        to->blocks += from->blocks;
        to->delivered += from->delivered;
        for (int number = 0; number < HL_MAX_TRANSMISSIONS; number++)
            add_transmission(&to->transmissions[number], &from->transmissions[number]);
    }
}

void hl_tally_add_sinr(hl_transmission_tally *tally, int streams, const hl_sinr_sample *sample)
{
    for (int stream = 0; stream < streams; stream++) {
        tally->samples[stream]++;
        tally->measured_db[stream] += sample->measured_db[stream];
        tally->predicted_db[stream] += sample->predicted_db[stream];
    }
    if (!isnan(sample->gain_db)) {
        tally->gain_samples++;
        tally->gain_db += sample->gain_db;
    }
}

static float mean_of(double sum, uint64_t count)
{
    return count ? (float)(sum / (double)count) : NAN;
}

hl_sinr_sample hl_tally_mean_sinr(const hl_transmission_tally *tally)
{
    hl_sinr_sample mean = {.gain_db = mean_of(tally->gain_db, tally->gain_samples)};
    for (int stream = 0; stream < HL_MAX_STREAMS; stream++) {
        mean.measured_db[stream] = mean_of(tally->measured_db[stream], tally->samples[stream]);
        mean.predicted_db[stream] = mean_of(tally->predicted_db[stream], tally->samples[stream]);
    }
    return mean;
}

void hl_summary_set_sinr(hl_transmission_summary *summary, const hl_sinr_sample *mean)
{
    double measured_db = 0;
    double predicted_db = 0;
    uint64_t streams = 0;
    for (int stream = 0; stream < HL_MAX_STREAMS; stream++) {
        summary->stream_sinr_db[stream] = mean->measured_db[stream];
        summary->predicted_stream_sinr_db[stream] = mean->predicted_db[stream];
        if (isnan(mean->measured_db[stream]))
            continue;
        measured_db += mean->measured_db[stream];
        predicted_db += mean->predicted_db[stream];
        streams++;
    }
    summary->sinr_db = mean_of(measured_db, streams);
    summary->predicted_sinr_db = mean_of(predicted_db, streams);
    summary->gain_db = mean->gain_db;
}

static void summarize_scheme(const hl_scheme_tally *tally, hl_scheme_summary *summary)
{
    hl_scheme_name(tally->scheme, summary->name);
    summary->streams = tally->streams;
    summary->transmission_count = tally->max_transmissions;
    summary->blocks = tally->blocks;
    summary->delivered = tally->delivered;
    for (int number = 0; number < HL_MAX_TRANSMISSIONS; number++) {
        const uint64_t *outcomes = tally->transmissions[number].outcomes;
        hl_transmission_summary *transmission = &summary->transmissions[number];
        transmission->acked = outcomes[HL_OUTCOME_ACK];
        transmission->nacked = outcomes[HL_OUTCOME_NACK];
        transmission->no_feedback = outcomes[HL_OUTCOME_SILENCE];
        transmission->sent = transmission->acked + transmission->nacked + transmission->no_feedback;
        hl_sinr_sample mean = hl_tally_mean_sinr(&tally->transmissions[number]);
        hl_summary_set_sinr(transmission, &mean);
    }
}

void hl_tally_summarize(const hl_tally *tally, bool counted_by_sender,
                        hl_direction_summary *summary)
{
    *summary = (hl_direction_summary){.counted_by_sender = counted_by_sender,
                                      .delivered_bits = tally->delivered_bits,
                                      .corrupt_blocks = tally->corrupt_blocks,
                                      .scheme_count = tally->scheme_count};
    for (int index = 0; index < tally->scheme_count; index++)
        summarize_scheme(&tally->schemes[index], &summary->schemes[index]);
}
