/*
 * liquid-dsp's ofdmflexframe with its default subcarriers and header, 16QAM and Golay(24,12): its
 * best code of rate 1/2 in Debian's build. Packets come back to back and nearly free of noise.
 */
#include <complex.h>
#include <liquid/liquid.h>
#include <string.h>

#include "modem/lab/bench/trial.h"
#include "phy/base/random.h"
#include "phy/channel/noise.h"

enum {
    FFT_SIZE = 1024,
    PREFIX_SAMPLES = FFT_SIZE / 8,
    SYMBOL_SAMPLES = FFT_SIZE + PREFIX_SAMPLES,
    MAX_PACKET_SYMBOLS = 16,
    PAYLOAD_BYTES = 1200,
};

typedef struct {
    uint8_t payload[PAYLOAD_BYTES];
    int intact_packets;
} packet_check;

static int check_packet(unsigned char *header, int header_passed, unsigned char *payload,
                        unsigned size, int payload_passed, framesyncstats_s statistics,
                        void *context)
{
    (void)header;
    (void)statistics;
    packet_check *check = context;
    check->intact_packets += header_passed && payload_passed && size == PAYLOAD_BYTES &&
                             memcmp(payload, check->payload, PAYLOAD_BYTES) == 0;
    return 0;
}

static int write_packet(ofdmflexframegen generator, const uint8_t *payload, float complex *samples)
{
    ofdmflexframegen_assemble(generator, NULL, payload, PAYLOAD_BYTES);
    int symbols = 0;
    for (bool last = false; !last && symbols < MAX_PACKET_SYMBOLS; symbols++)
        last =
            ofdmflexframegen_write(generator, samples + symbols * SYMBOL_SAMPLES, SYMBOL_SAMPLES);
    return symbols * SYMBOL_SAMPLES;
}

bool hl_trial_liquid(const hl_trial_input *input, hl_trial *trial, hl_error *error)
{
    packet_check check = {0};
    ofdmflexframegenprops_s properties = {.check = LIQUID_CRC_32,
                                          .fec0 = LIQUID_FEC_GOLAY2412,
                                          .fec1 = LIQUID_FEC_NONE,
                                          .mod_scheme = LIQUID_MODEM_QAM16};
    ofdmflexframegen generator =
        ofdmflexframegen_create(FFT_SIZE, PREFIX_SAMPLES, 0, NULL, &properties);
    ofdmflexframesync receiver =
        ofdmflexframesync_create(FFT_SIZE, PREFIX_SAMPLES, 0, NULL, check_packet, &check);

    hl_random random = {input->seed};
    for (int packet = 0; packet < input->count && generator && receiver; packet++) {
        float complex samples[MAX_PACKET_SYMBOLS * SYMBOL_SAMPLES];
        hl_random_fill(&random, check.payload, PAYLOAD_BYTES);
        int count = write_packet(generator, check.payload, samples);
        hl_noise noise = {hl_random_bits(&random), (float)hl_db_to_power(-input->snr_db),
                          input->isa};
        hl_noise_add(&noise, 0, samples, count);
        double mark_s = hl_thread_seconds();
        ofdmflexframesync_execute(receiver, samples, (unsigned)count);
        hl_trial_charge(trial, 0, &mark_s);
    }
    if (generator)
        ofdmflexframegen_destroy(generator);
    if (receiver)
        ofdmflexframesync_destroy(receiver);
    trial->delivered_bits = 8.0 * PAYLOAD_BYTES * check.intact_packets;
    /* Lost packets would flatter the ratio. */
    return check.intact_packets == input->count ||
           hl_fail(error, "liquid-dsp received only %d of %d packets", check.intact_packets,
                   input->count);
}
