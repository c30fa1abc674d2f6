#include "radio/virtual/track.h"

#include "radio/virtual/segment.h"

enum { SAMPLES_A_LOCK = 4096 };

static hl_sim_burst *burst_at(hl_sim_track_index *index, int64_t number)
{
    return &index->bursts[number % HL_SIM_TRACK_BURSTS];
}

static int64_t first_ending_after(hl_sim_track_index *index, int64_t sample)
{
    int64_t low = index->oldest;
    int64_t high = index->next;
    while (low < high) {
        int64_t middle = (low + high) / 2;
        if (burst_at(index, middle)->end > sample)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

uint32_t hl_sim_track_reset(const hl_sim_track *track, int chains, int capacity)
{
    hl_sim_track_index *index = track->index;
    hl_sim_mutex_lock(&index->lock);
    uint32_t generation = ++index->generation;
    index->oldest = index->next = index->stored = index->lost_before = 0;
    index->chains = chains;
    index->capacity = capacity;
    pthread_mutex_unlock(&index->lock);
    return generation;
}

int hl_sim_track_room(const hl_sim_track *track, int64_t keep_from)
{
    hl_sim_track_index *index = track->index;
    hl_sim_mutex_lock(&index->lock);
    int64_t number = first_ending_after(index, keep_from);
    int64_t room = index->capacity;
    if (index->next - number == HL_SIM_TRACK_BURSTS) {
        room = 0;
    } else if (number < index->next) {
        const hl_sim_burst *burst = burst_at(index, number);
        room -= index->stored - burst->stored_at;
        room += keep_from > burst->first ? keep_from - burst->first : 0;
    }
    pthread_mutex_unlock(&index->lock);
    return (int)room;
}

static void forget_stored_before(hl_sim_track_index *index, int64_t stored_at)
{
    for (; index->oldest < index->next; index->oldest++) {
        hl_sim_burst *burst = burst_at(index, index->oldest);
        int64_t excess = stored_at - burst->stored_at;
        if (excess <= 0)
            return;
        if (excess < burst->end - burst->first) {
            burst->first += excess;
            burst->stored_at += excess;
            index->lost_before = burst->first;
            return;
        }
        index->lost_before = burst->end;
    }
}

static bool continues(const hl_sim_burst *last, const hl_sim_burst *piece, int chains)
{
    for (int chain = 0; chain < chains; chain++)
        if (last->stage[chain].gain != piece->stage[chain].gain ||
            last->stage[chain].image != piece->stage[chain].image ||
            last->stage[chain].offset != piece->stage[chain].offset)
            return false;
    return last->end == piece->first;
}

static void record(hl_sim_track_index *index, const hl_sim_burst *piece)
{
    if (index->next > index->oldest) {
        hl_sim_burst *last = burst_at(index, index->next - 1);
        if (continues(last, piece, index->chains)) {
            last->end = piece->end;
            return;
        }
    }
    if (index->next - index->oldest == HL_SIM_TRACK_BURSTS)
        index->lost_before = burst_at(index, index->oldest++)->end;
    *burst_at(index, index->next) = *piece;
    index->next++;
}

static uint32_t *codes_at(const hl_sim_track *track, int chain, int offset)
{
    return track->codes + (ptrdiff_t)chain * track->index->capacity + offset;
}

void hl_sim_track_append(const hl_sim_track *track, const hl_sim_burst *burst, hl_sim_dac dac,
                         const float complex *const *samples)
{
    hl_sim_track_index *index = track->index;
    for (hl_sim_burst piece = *burst; piece.first < burst->end; piece.first = piece.end) {
        hl_sim_mutex_lock(&index->lock);
        int offset = (int)(index->stored % index->capacity);
        int count = hl_min((int)(burst->end - piece.first), index->capacity - offset);
        count = hl_min(count, SAMPLES_A_LOCK);
        piece.end = piece.first + count;
        piece.stored_at = index->stored;
        forget_stored_before(index, index->stored + count - index->capacity);
        for (int chain = 0; chain < index->chains; chain++)
            track->converters->encode(dac, samples[chain] + (piece.first - burst->first),
                                      codes_at(track, chain, offset), count);
        record(index, &piece);
        index->stored += count;
        pthread_mutex_unlock(&index->lock);
    }
}

void hl_sim_track_truncate(const hl_sim_track *track, int64_t end)
{
    hl_sim_track_index *index = track->index;
    hl_sim_mutex_lock(&index->lock);
    int64_t number = first_ending_after(index, end);
    if (number < index->next) {
        hl_sim_burst *burst = burst_at(index, number);
        burst->end = end > burst->first ? end : burst->first;
        index->stored = burst->stored_at + (burst->end - burst->first);
        index->next = number + (burst->end > burst->first);
    }
    pthread_mutex_unlock(&index->lock);
}

static void decode_burst(const hl_sim_track *track, const hl_sim_burst *burst, int64_t first,
                         int count, const hl_planes *out)
{
    int capacity = track->index->capacity;
    int end = burst->end < first + count ? (int)(burst->end - first) : count;
    for (int at = burst->first > first ? (int)(burst->first - first) : 0; at < end;) {
        int offset = (int)((burst->stored_at + (first + at - burst->first)) % capacity);
        int run = hl_min(end - at, capacity - offset);
        for (int chain = 0; chain < out->antennas; chain++)
            track->converters->decode(&burst->stage[chain], codes_at(track, chain, offset),
                                      hl_target_at(out, chain, at), run);
        at += run;
    }
}

bool hl_sim_track_fetch(const hl_sim_track *track, uint32_t generation, int64_t first, int count,
                        const hl_planes *out)
{
    hl_sim_track_index *index = track->index;
    bool heard = false;
    hl_sim_mutex_lock(&index->lock);
    for (int64_t number = first_ending_after(index, first);
         index->generation == generation && number < index->next; number++) {
        const hl_sim_burst *burst = burst_at(index, number);
        if (burst->first >= first + count)
            break;
        if (!heard && (burst->first > first || burst->end < first + count))
            hl_planes_clear(out, count);
        heard = true;
        decode_burst(track, burst, first, count, out);
    }
    pthread_mutex_unlock(&index->lock);
    return heard;
}

int64_t hl_sim_track_lost_before(const hl_sim_track *track)
{
    hl_sim_mutex_lock(&track->index->lock);
    int64_t sample = track->index->lost_before;
    pthread_mutex_unlock(&track->index->lock);
    return sample;
}
