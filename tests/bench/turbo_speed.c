/* Speed of the turbo code on one core, by thread CPU time, with every result verified. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "tests/phy/fec/awgn.h"

enum { POOL_BITS = 960 * 1000, MAX_POOL_BLOCKS = 1000, ROUNDS = 7 };

typedef struct {
    const char *name;
    awgn_case link;
    int max_iterations, jobs_per_call;
} decode_case;

static const decode_case decode_cases[] = {
    {"4 iterations, no CRC", {960, 0, 1920, 3.5}, 4, 200},
    {"4 iterations, no CRC", {4800, 0, 9600, 3.5}, 4, 40},
    {"about 10% errors", {960, 32, 1920, 1.1}, 8, 50},
    {"about 10% errors", {4800, 32, 9600, 0.95}, 8, 20},
    {"about 10% errors", {4800, 32, 9600, 0.95}, 8, 4},
    {"hopeless", {960, 32, 1920, -1}, 8, 50},
    {"strong signal", {960, 32, 1920, 6}, 8, 50},
    {"strong signal", {4800, 32, 9600, 6}, 8, 20},
    {"header", {48, 16, 576, 5}, 8, 1},
    {"map", {960, 32, 5760, 3}, 8, 1},
};

static awgn_block blocks[MAX_POOL_BLOCKS];
static hl_decode_job jobs[MAX_POOL_BLOCKS];

static double cpu_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static void require(bool condition, const char *failure)
{
    if (condition)
        return;
    (void)fprintf(stderr, "turbo_speed: %s\n", failure);
    abort();
}

static int fill_pool(hl_block_encoder *encoder, awgn_case link)
{
    hl_random random = {1};
    int count = hl_min(POOL_BITS / link.block_bits, MAX_POOL_BLOCKS);
    for (int i = 0; i < count; i++)
        jobs[i] = awgn_send(encoder, &random, link, &blocks[i]);
    return count;
}

static void verify_pool(int count)
{
    for (int i = 0; i < count; i++)
        require(awgn_is_right(&jobs[i], &blocks[i]) || (jobs[i].check.bits && !jobs[i].passed),
                "a block was decoded wrongly");
}

/* Each timing is the best of several rounds, since other programs disturb the caches. */
static double time_decoding(hl_turbo_decoder *decoder, const decode_case *test, int count)
{
    double best_seconds = INFINITY;
    for (int round = 0; round < ROUNDS; round++) {
        for (int i = 0; i < count; i++)
            memset(blocks[i].decoded, 0, sizeof blocks[i].decoded);
        double start = cpu_seconds();
        for (int i = 0; i < count; i += test->jobs_per_call)
            hl_block_decode(decoder, jobs + i, hl_min(test->jobs_per_call, count - i),
                            test->max_iterations);
        best_seconds = fmin(best_seconds, cpu_seconds() - start);
        verify_pool(count);
    }
    return best_seconds;
}

static void report_decoding(hl_block_encoder *encoder, hl_turbo_decoder *const *decoders,
                            const decode_case *test)
{
    int count = fill_pool(encoder, test->link);
    printf("%-21s %4d bits, %3d a call:", test->name, test->link.block_bits, test->jobs_per_call);
    for (int isa = 0; isa < HL_ISA_COUNT; isa++)
        if (decoders[isa])
            printf("  %s %4.0f", hl_isa_name((hl_isa)isa),
                   1e-6 * count * test->link.block_bits /
                       time_decoding(decoders[isa], test, count));
    int iterations = 0;
    int wrong = 0;
    for (int i = 0; i < count; i++) {
        iterations += jobs[i].iterations;
        wrong += !awgn_is_right(&jobs[i], &blocks[i]);
    }
    printf(" Mbit/s (%.1f iterations, %.0f%% wrong)\n", (double)iterations / count,
           100.0 * wrong / count);
}

/* Encodes and selects at rate 1/2, then accumulates and decodes that to verify it. */
static void report_encoding(hl_block_encoder *encoder, hl_turbo_decoder *decoder, int block_bits)
{
    static uint8_t subpackets[MAX_POOL_BLOCKS][2 * HL_MAX_BLOCK_BYTES];
    static int16_t soft[2 * HL_MAX_BLOCK_BITS];
    int count = fill_pool(encoder, (awgn_case){block_bits, 32, 0, 0});
    double best_seconds = INFINITY;
    for (int round = 0; round < ROUNDS; round++) {
        double start = cpu_seconds();
        for (int i = 0; i < count; i++) {
            uint8_t codeword[HL_MAX_CODEWORD_BITS / 8];
            hl_block_encode(encoder, block_bits, jobs[i].check, blocks[i].sent, codeword);
            hl_subpacket_select(codeword, block_bits, 0, 2 * block_bits, subpackets[i]);
        }
        best_seconds = fmin(best_seconds, cpu_seconds() - start);
    }
    for (int i = 0; i < count; i++) {
        for (int bit = 0; bit < 2 * block_bits; bit++)
            soft[bit] = (subpackets[i][bit / 8] << bit % 8) & 0x80 ? -100 : 100;
        hl_subpacket_accumulate(decoder, soft, 2 * block_bits, 0, block_bits, blocks[i].soft);
        hl_block_decode(decoder, &jobs[i], 1, 1);
        require(jobs[i].passed, "an encoded block did not pass");
    }
    verify_pool(count);
    printf("encode and select     %4d bits: %.0f Mbit/s of payload\n", block_bits,
           1e-6 * count * (block_bits - 32) / best_seconds);
}

int main(void)
{
    hl_block_encoder *encoder = hl_block_encoder_create(hl_isa_best());
    hl_turbo_decoder *decoders[HL_ISA_COUNT] = {0};
    for (int isa = 0; isa < HL_ISA_COUNT; isa++)
        if (hl_isa_supported((hl_isa)isa))
            decoders[isa] = hl_turbo_decoder_create((hl_isa)isa);
    for (int i = 0; i < HL_COUNT(decode_cases); i++)
        report_decoding(encoder, decoders, &decode_cases[i]);
    report_encoding(encoder, decoders[hl_isa_best()], 960);
    report_encoding(encoder, decoders[hl_isa_best()], 4800);
    for (int isa = 0; isa < HL_ISA_COUNT; isa++)
        hl_turbo_decoder_destroy(decoders[isa]);
    hl_block_encoder_destroy(encoder);
    return 0;
}
