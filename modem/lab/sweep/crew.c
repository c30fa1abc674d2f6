#include "modem/lab/sweep/crew.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

typedef struct {
    hl_crew *crew;
    hl_trials *trials;
    hl_counts *counts;
    pthread_t thread;
} worker;

struct hl_crew {
    const hl_scenario *scenario;
    const hl_crew_job *job;
    atomic_int next_turn;
    atomic_bool given_up;
    int worker_count;
    worker workers[]; /* the first is the calling thread */
};

hl_crew *hl_crew_create(const hl_scenario *scenario, int threads)
{
    hl_crew *crew = hl_allocate(1, sizeof *crew + (size_t)threads * sizeof(worker));
    if (!crew)
        return NULL;
    crew->scenario = scenario;
    while (crew->worker_count < threads) {
        worker *member = &crew->workers[crew->worker_count++];
        member->crew = crew;
        member->trials = hl_trials_create(scenario);
        member->counts = hl_allocate((size_t)scenario->curve_count, sizeof *member->counts);
        if (!member->trials || !member->counts) {
            hl_crew_destroy(crew);
            return NULL;
        }
    }
    return crew;
}

void hl_crew_destroy(hl_crew *crew)
{
    for (int index = 0; crew && index < crew->worker_count; index++) {
        hl_trials_destroy(crew->workers[index].trials);
        free(crew->workers[index].counts);
    }
    free(crew);
}

static void *work(void *argument)
{
    worker *self = argument;
    hl_crew *crew = self->crew;
    const hl_crew_job *job = crew->job;
    for (int curve = 0; curve < crew->scenario->curve_count; curve++)
        hl_counts_start(&self->counts[curve], hl_curve_format(crew->scenario, curve));
    while (!atomic_load(&crew->given_up)) {
        int chunk = atomic_fetch_add(&crew->next_turn, 1) * job->shard.count + job->shard.index;
        int first = job->first_block + chunk * HL_CHUNK_BLOCKS;
        int count = hl_min(HL_CHUNK_BLOCKS, job->end_block - first);
        if (count <= 0)
            break;
        hl_trials_run(self->trials, &job->request, first, count, self->counts);
        if (self == crew->workers && !job->carry_on(job->context, first + count))
            atomic_store(&crew->given_up, true);
    }
    return NULL;
}

bool hl_crew_run(hl_crew *crew, const hl_crew_job *job, hl_counts *counts)
{
    crew->job = job;
    atomic_store(&crew->next_turn, 0);
    atomic_store(&crew->given_up, false);
    /* A thread that cannot start leaves its share to the others. */
    int started = 1;
    while (started < crew->worker_count &&
           !pthread_create(&crew->workers[started].thread, NULL, work, &crew->workers[started]))
        started++;
    (void)work(crew->workers);
    for (int index = 1; index < started; index++)
        (void)pthread_join(crew->workers[index].thread, NULL);
    if (atomic_load(&crew->given_up))
        return false;
    for (int index = 0; index < started; index++)
        for (int curve = 0; curve < crew->scenario->curve_count; curve++)
            hl_counts_add(&counts[curve], &crew->workers[index].counts[curve]);
    return true;
}
