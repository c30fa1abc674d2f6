#include "modem/scheduler/pipeline.h"

#include <stdlib.h>

#define LONGEST_STEP_S 1e-3
#define LEAST_ALLOWANCE_S 5e-3
enum { STEPS_PER_FRAME = 4, QUEUED_ALLOWANCES = 8, LEAST_CHUNKS = 6 };

static void add_input(hl_pipeline *pipeline, hl_radio *radio)
{
    pipeline->inputs[pipeline->input_count++] = (hl_input){
        .pipeline = pipeline,
        .radio = radio,
        .feeds_node = radio == pipeline->settings.rx_radio,
        .times_bursts = radio == pipeline->settings.tx_radio && pipeline->settings.tx_channels > 0,
        .is_blind = hl_radio_get_info(radio)->rx.channels.count == 0,
        .fixed_read_samples = hl_radio_get_info(radio)->fixed_read_samples};
}

static bool init_receiver(hl_pipeline *pipeline)
{
    hl_receive_jobs *rx = &pipeline->rx;
    int fixed_read = pipeline->inputs[0].fixed_read_samples;
    int chunk_samples = hl_max(pipeline->step_samples, fixed_read);
    rx->capacity_samples = pipeline->step_samples * 5 / 4 + fixed_read;
    rx->allowance_s =
        fmax(hl_pipeline_seconds(pipeline, pipeline->frame_samples), LEAST_ALLOWANCE_S) +
        hl_pipeline_seconds(pipeline, fixed_read);
    rx->frame_end_samples = pipeline->frame_samples;
    int chunks =
        (int)(hl_pipeline_samples(pipeline, QUEUED_ALLOWANCES * rx->allowance_s) / chunk_samples);
    return hl_chunk_queue_init(&rx->queue, hl_max(chunks, LEAST_CHUNKS),
                               pipeline->settings.rx_channels, rx->capacity_samples);
}

static bool init_transmitter(hl_pipeline *pipeline)
{
    hl_lead_init(&pipeline->lead, pipeline->settings.lead_s);
    pipeline->tx.release_samples = pipeline->step_samples;
    /* The first builds meet cold caches. */
    if (!pipeline->scheduler->lockstep)
        pipeline->tx.build_s = hl_pipeline_seconds(pipeline, pipeline->frame_samples);
    size_t size = (size_t)pipeline->settings.max_burst_samples + HL_RADIO_TAIL_SAMPLES;
    for (int slot = 0; slot < HL_BURST_SLOTS; slot++) {
        for (int i = 0; i < pipeline->settings.tx_channels; i++) {
            pipeline->ring.slots[slot].samples[i] = hl_allocate(size, sizeof(float complex));
            if (!pipeline->ring.slots[slot].samples[i])
                return false;
        }
    }
    return true;
}

bool hl_pipeline_init(hl_pipeline *pipeline, hl_scheduler *scheduler,
                      const hl_pipeline_settings *settings)
{
    pipeline->scheduler = scheduler;
    pipeline->settings = *settings;
    pthread_cond_init(&pipeline->reader_wake, NULL);
    pthread_cond_init(&pipeline->writer_wake, NULL);
    pipeline->rate_hz = pipeline->clock.rate_hz =
        hl_radio_get_info(settings->tx_radio)->sample_rate_hz;
    pipeline->frame_samples = hl_max(settings->ops->frame_samples(settings->context), 1);
    pipeline->step_samples = hl_min((int)hl_pipeline_samples(pipeline, LONGEST_STEP_S),
                                    hl_divide_up(pipeline->frame_samples, STEPS_PER_FRAME));
    hl_overload_init(&pipeline->overload);
    add_input(pipeline, settings->rx_radio);
    pipeline->half_duplex = !hl_radio_get_info(settings->tx_radio)->full_duplex;
    if (settings->tx_radio != settings->rx_radio && hl_pipeline_is_timed(pipeline))
        add_input(pipeline, settings->tx_radio);
    return init_receiver(pipeline) && init_transmitter(pipeline);
}

void hl_pipeline_release(hl_pipeline *pipeline)
{
    hl_chunk_queue_release(&pipeline->rx.queue);
    for (int slot = 0; slot < HL_BURST_SLOTS; slot++)
        for (int channel = 0; channel < HL_MAX_ANTENNAS; channel++)
            free(pipeline->ring.slots[slot].samples[channel]);
    pthread_cond_destroy(&pipeline->reader_wake);
    pthread_cond_destroy(&pipeline->writer_wake);
}

void hl_pipelines_halt(hl_scheduler *scheduler, const hl_error *error)
{
    if (error && !scheduler->failed) {
        scheduler->error = *error;
        scheduler->failed = true;
    }
    atomic_store(&scheduler->stopping, true);
    for (int i = 0; i < scheduler->pipeline_count; i++) {
        hl_radio_interrupt(scheduler->pipelines[i].settings.tx_radio);
        pthread_cond_broadcast(&scheduler->pipelines[i].reader_wake);
        pthread_cond_broadcast(&scheduler->pipelines[i].writer_wake);
    }
}
