/* Times the whole chain: a loopback node sends itself test traffic, and checks what arrives. */
#include <stdio.h>

#include "modem/lab/bench/air.h"
#include "modem/mac/node.h"

enum {
    WARM_UP_FRAMES = 4,    /* to lock, and to fill the frame with its share of retransmissions */
    PIECES_PER_FRAME = 10, /* samples come as they would from a radio */
};

#define FAILURE_SHARE 0.1
#define STEERING_DB 20.0 /* the SNR's rise if every first transmission of a whole trial failed */

typedef struct {
    uint64_t sent, failed, delivered_bits, corrupt_blocks;
} block_counts;

static block_counts count_blocks(hl_node *node)
{
    hl_node_status status;
    hl_node_get_status(node, &status);
    const hl_transmission_summary *first = &status.downlink.schemes[0].transmissions[0];
    return (block_counts){first->sent, first->sent - first->acked, status.downlink.delivered_bits,
                          status.downlink.corrupt_blocks};
}

static void run_frame(hl_node *node, hl_bench_air *air, double snr_db, hl_trial *trial)
{
    int64_t time = (int64_t)air->frames * air->frame_samples;
    double mark_s = hl_thread_seconds();
    int burst_samples = hl_node_build_burst(node, time, air->sent);
    hl_trial_charge(trial, HL_CHAIN_TRANSMIT, &mark_s);
    hl_bench_air_carry(air, burst_samples, snr_db);
    hl_trial_charge(trial, HL_CHAIN_CHANNEL, &mark_s);

    int piece_samples = hl_divide_up(air->frame_samples, PIECES_PER_FRAME);
    for (int first = 0; first < air->frame_samples; first += piece_samples) {
        const float complex *piece[HL_MAX_ANTENNAS] = {NULL};
        for (int antenna = 0; antenna < air->input.antennas; antenna++)
            piece[antenna] = air->heard[antenna] + first;
        hl_node_receive(node, piece, hl_min(piece_samples, air->frame_samples - first),
                        time + first, HL_EFFORT_FULL);
    }
    hl_trial_charge(trial, HL_CHAIN_RECEIVE, &mark_s);
}

/* The SNR is steered gently after each frame, so that the share holds whatever the seed. */
static bool run_frames(hl_node *node, hl_bench_air *air, hl_trial *trial, hl_error *error)
{
    int frames = air->input.count;
    double snr_db = air->input.snr_db;
    for (int frame = 0; frame < WARM_UP_FRAMES; frame++)
        run_frame(node, air, snr_db, &(hl_trial){0});

    block_counts start = count_blocks(node);
    block_counts last = start;
    trial->snr_db = 0;
    for (int frame = 0; frame < frames; frame++) {
        run_frame(node, air, snr_db, trial);
        trial->snr_db += snr_db / frames;
        block_counts now = count_blocks(node);
        double mean_sent = fmax((double)(now.sent - start.sent), 1) / (frame + 1);
        double excess =
            (double)(now.failed - last.failed) - FAILURE_SHARE * (double)(now.sent - last.sent);
        snr_db += STEERING_DB / hl_max(frames, 20) * excess / mean_sent;
        last = now;
    }
    trial->air_s =
        (double)frames * air->frame_samples / hl_node_get_shape(node)->numerology.sample_rate_hz;
    trial->delivered_bits = (double)(last.delivered_bits - start.delivered_bits);
    trial->first_failure_share =
        (double)(last.failed - start.failed) / (double)(last.sent - start.sent);
    return last.corrupt_blocks == 0 || hl_fail(error, "a block was delivered with wrong contents");
}

bool hl_trial_chain(const hl_trial_input *input, hl_trial *trial, hl_error *error)
{
    hl_config config;
    hl_config_defaults(&config);
    config.isa = input->isa;
    config.seed = input->seed;
    config.air.profile_mhz = input->profile_mhz;
    config.air.base_antennas = config.air.station_antennas = input->antennas;
    config.air.block_bits = input->block_bits;
    if (!hl_mcs_parse(input->mcs, &config.air.mcs, error))
        return false;

    hl_traffic_settings no_files = {.send_path = "", .receive_path = "", .timeout_s = 1, .seed = 1};
    hl_traffic *traffic = hl_traffic_create(&no_files, error);
    if (!traffic)
        return false;
    hl_node *node = hl_node_create(&(hl_node_setup){&config, HL_ROLE_LOOPBACK, HL_BENCH_CARRIER_HZ,
                                                    (uint32_t)input->seed, &traffic, NULL},
                                   error);
    hl_bench_air air = {0};
    bool done = node &&
                hl_bench_air_init(&air, input, &hl_node_get_shape(node)->numerology,
                                  hl_node_frame_samples(node), error) &&
                run_frames(node, &air, trial, error);
    hl_bench_air_release(&air);
    hl_node_destroy(node);
    hl_traffic_destroy(traffic);
    return done;
}
