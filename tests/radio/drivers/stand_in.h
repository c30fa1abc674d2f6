/* What the stand-ins for the radios' libraries share. */
#ifndef TESTS_RADIO_DRIVERS_STAND_IN_H
#define TESTS_RADIO_DRIVERS_STAND_IN_H

#include "phy/common.h"
#include "radio/virtual/device.h"

#include <SoapySDR/Types.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

/* A virtual radio of one chain with a DC spike, and the arguments in that environment variable. */
static inline hl_sim_device *open_virtual_radio(const char *variable)
{
    enum { MAX_ARGUMENTS = 32 };
    const char *markup = getenv(variable);
    if (!markup)
        return NULL;
    SoapySDRKwargs parsed = SoapySDRKwargs_fromString(markup);
    hl_sim_argument arguments[MAX_ARGUMENTS] = {{"channels", "1"}, {"dc", "-25"}};
    int count = 2;
    for (size_t i = 0; i < parsed.size && count < MAX_ARGUMENTS; i++)
        arguments[count++] = (hl_sim_argument){parsed.keys[i], parsed.vals[i]};
    hl_error error;
    hl_sim_device *sim = hl_sim_open(arguments, count, &error);
    SoapySDRKwargs_clear(&parsed);
    if (!sim)
        (void)fprintf(stderr, "%s: %s\n", variable, error.text);
    return sim;
}

static inline bool set_quantity(hl_sim_device *sim, hl_sim_quantity quantity, int direction,
                                double value)
{
    hl_sim_control control = {.quantity = quantity, .direction = direction};
    hl_error error;
    return hl_sim_set(sim, control, value, &error);
}

/* Hardware does not wait for the CPU. */
static inline void take_hardware_priority(void)
{
    struct sched_param priority = {.sched_priority = 15};
    pthread_setschedparam(pthread_self(), SCHED_FIFO, &priority);
}

#endif
