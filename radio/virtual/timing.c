/* Converts between air time, sample numbers and timestamps, and waits for air time to pass. */
#include <SoapySDR/Time.h>

#include "radio/virtual/path.h"
#include "radio/virtual/state.h"

static const double sample_tolerance = 1e-3; /* rounding in a time that is meant to be a sample's */
static const double longest_echo_s = 25e-6;  /* of any channel profile */
static const double ignored_timeout_s = 1;   /* the driver's own limit on a blocked call */
static const double max_stamp_ns = 4e18;     /* so that sums of ticks cannot overflow */

double hl_sim_now_s(hl_sim_device *device)
{
    if (hl_sim_in_lockstep(device) && device->running)
        return device->now_s;
    return fmax(device->now_s, hl_sim_air_now_s(device->air));
}

double hl_sim_air_time_s(const hl_sim_device *device, int direction, int64_t sample)
{
    return hl_sim_time_of(&device->crystal, device->controls[direction].rate_hz, sample);
}

int64_t hl_sim_sample_from(const hl_sim_device *device, int direction, double air_s)
{
    if (isinf(air_s))
        return air_s < 0 ? INT64_MIN / 2 : INT64_MAX / 2;
    return (int64_t)ceil(
        hl_sim_sample_at(&device->crystal, device->controls[direction].rate_hz, air_s) -
        sample_tolerance);
}

long long hl_sim_stamp_of(const hl_sim_device *device, int direction, int64_t sample)
{
    double rate_hz = device->controls[direction].rate_hz;
    return SoapySDR_ticksToTimeNs(sample + llround(device->origin_s * rate_hz), rate_hz);
}

long long hl_sim_within_reason(long long time_ns)
{
    return fabs((double)time_ns) < max_stamp_ns
               ? time_ns
               : (long long)copysign(max_stamp_ns, (double)time_ns);
}

int64_t hl_sim_sample_of(const hl_sim_device *device, int direction, long long time_ns)
{
    double rate_hz = device->controls[direction].rate_hz;
    return SoapySDR_timeNsToTicks(hl_sim_within_reason(time_ns), rate_hz) -
           llround(device->origin_s * rate_hz);
}

long long hl_sim_clock_ns(hl_sim_device *device)
{
    bool only_sends = device->streams[HL_SIM_TX].open && !device->streams[HL_SIM_RX].open;
    int direction = only_sends ? HL_SIM_TX : HL_SIM_RX;
    return hl_sim_stamp_of(device, direction,
                           hl_sim_sample_from(device, direction, hl_sim_now_s(device)));
}

void hl_sim_restart_clock(hl_sim_device *device)
{
    int64_t now = hl_sim_sample_from(device, HL_SIM_RX, hl_sim_now_s(device));
    device->origin_s = -(double)now / device->controls[HL_SIM_RX].rate_hz;
}

double hl_sim_deadline_s(const hl_sim_device *device, long timeout_us)
{
    return hl_sim_wall_s() + (hl_sim_has(device, HL_SIM_IGNORES_TIMEOUTS)
                                  ? ignored_timeout_s
                                  : 1e-6 * (double)timeout_us);
}

static double needs_s(const hl_sim_device *device)
{
    double from_s = device->now_s;
    if (device->streams[HL_SIM_RX].active && !device->rx.stalled)
        from_s = fmax(hl_sim_air_time_s(device, HL_SIM_RX, device->rx.next),
                      device->waited_s - HL_SIM_QUEUE_S);
    if (device->rx.rendering != INT64_MAX)
        from_s = fmin(from_s, hl_sim_air_time_s(device, HL_SIM_RX, device->rx.rendering));
    return from_s - 1e-6 * device->options.delay_us - longest_echo_s -
           2 * HL_FILTER_BLOCK / device->controls[HL_SIM_RX].rate_hz;
}

hl_sim_outlook hl_sim_report(hl_sim_device *device)
{
    device->promise_s = fmax(device->promise_s, device->now_s);
    hl_sim_progress progress = {device->now_s, device->promise_s, needs_s(device),
                                hl_sim_air_time_s(device, HL_SIM_TX, device->tx.head)};
    return hl_sim_air_report(device->air, &progress);
}

bool hl_sim_wait(hl_sim_device *device, const hl_sim_outlook *outlook, double wanted_s,
                 double deadline_s)
{
    double left_s = deadline_s - hl_sim_wall_s();
    if (left_s <= 0)
        return false;
    pthread_mutex_unlock(&device->lock);
    hl_sim_air_wait(device->air, outlook, wanted_s, left_s);
    pthread_mutex_lock(&device->lock);
    return true;
}

void hl_sim_idle_until(hl_sim_device *device, double deadline_s)
{
    pthread_mutex_unlock(&device->lock);
    hl_sim_sleep(deadline_s - hl_sim_wall_s());
    pthread_mutex_lock(&device->lock);
}
