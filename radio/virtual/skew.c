/*
 * LimeSuite's transmit thread waits up to 100 ms for each chain's packet in turn. If writing
 * resumes while it waits for the second chain, it goes on to pair each packet of the first chain
 * with the next one of the second.
 */
#include "radio/virtual/state.h"

static const double patience_s = 0.1;

hl_sim_packet hl_sim_skew_next(hl_sim_device *device, hl_sim_packet packet)
{
    hl_sim_skew *skew = &device->tx.skew;
    if (!skew->samples)
        return packet;
    double now_s = hl_sim_now_s(device);
    double timeouts = floor((now_s - skew->fed_s) / patience_s);
    skew->fed_s = now_s;
    /* Each timeout moves the thread on to the other chain, and a held packet is by then late. */
    if (timeouts >= 1) {
        skew->slipped ^= fmod(timeouts, 2) == 1;
        skew->held = (hl_sim_packet){.ends_burst = true};
    }
    return skew->slipped ? skew->held : packet;
}

void hl_sim_skew_exchange(hl_sim_device *device, hl_sim_packet packet)
{
    hl_sim_skew *skew = &device->tx.skew;
    if (!skew->samples)
        return;
    skew->fed_s = hl_sim_now_s(device);
    if (!skew->slipped)
        return;
    float complex *held_samples = skew->samples;
    skew->samples = device->tx.packet[0];
    device->tx.packet[0] = held_samples;
    skew->held = packet;
}
