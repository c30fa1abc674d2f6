#include "modem/lab/replay/read_ahead.h"

/* More than a frame at 20 MHz, since the receiver takes a frame's samples almost at once. */
enum { RING_CHUNKS = 40, URGENT_CHUNKS = 8 };

struct hl_read_ahead {
    hl_playback *playback;
    hl_pool *pool; /* its lock guards the fields below */
    pthread_cond_t chunk_is_ready;
    int64_t chunks_read, chunks_taken;
    bool is_reading, at_end;
    int capacity;
    hl_file_chunk ring[];
};

/* Called with the pool's lock, which it gives up while it reads. */
static void read_chunk(void *argument)
{
    hl_read_ahead *ahead = argument;
    hl_file_chunk *chunk = &ahead->ring[ahead->chunks_read % ahead->capacity];
    float complex *const samples[] = {chunk->samples[0], chunk->samples[1], chunk->samples[2],
                                      chunk->samples[3]};
    ahead->is_reading = true;
    hl_pool_unlock(ahead->pool);
    chunk->count = hl_playback_read(ahead->playback, samples, &chunk->time_samples, &chunk->error);
    chunk->retuned_hz = ahead->playback->retuned_hz;
    hl_pool_lock(ahead->pool);
    ahead->is_reading = false;
    ahead->at_end = chunk->count <= 0;
    ahead->chunks_read++;
    pthread_cond_signal(&ahead->chunk_is_ready);
}

/* Reading fills the time in which the receiver has no tasks, unless it is about to run dry. */
static hl_job offer_read(void *context)
{
    hl_read_ahead *ahead = context;
    int64_t waiting = ahead->chunks_read - ahead->chunks_taken;
    bool is_ready = waiting < ahead->capacity - 1 && !ahead->is_reading && !ahead->at_end;
    return (hl_job){is_ready ? read_chunk : NULL, ahead, waiting < URGENT_CHUNKS ? 0 : INFINITY};
}

bool hl_read_ahead_start(hl_read_ahead **ahead, hl_playback *playback, hl_pool *pool,
                         hl_error *error)
{
    /* A worker that blocks on a pipe cannot be stopped. With a ring of one, the caller reads. */
    int threads = hl_pool_executor(pool)->width - 1;
    int capacity = !playback->source.is_pipe && threads > 0 ? RING_CHUNKS : 1;
    *ahead = hl_allocate(1, sizeof **ahead + (size_t)capacity * sizeof(hl_file_chunk));
    if (!*ahead)
        return hl_fail(error, "out of memory for the replay");
    **ahead = (hl_read_ahead){playback, pool, PTHREAD_COND_INITIALIZER, .capacity = capacity};
    return hl_pool_start(pool, threads, (hl_job_source){offer_read, .context = *ahead}, error);
}

hl_file_chunk *hl_read_ahead_next(hl_read_ahead *ahead)
{
    hl_pool_lock(ahead->pool);
    while (ahead->chunks_read == ahead->chunks_taken)
        if (ahead->is_reading)
            hl_pool_wait(ahead->pool, &ahead->chunk_is_ready);
        else
            read_chunk(ahead);
    hl_file_chunk *chunk = &ahead->ring[ahead->chunks_taken++ % ahead->capacity];
    hl_pool_unlock(ahead->pool);
    return chunk;
}
