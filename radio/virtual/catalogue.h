/* The sensors, settings, stream arguments and references that a driver lists. Also for C++. */
#ifndef HL_RADIO_VIRTUAL_CATALOGUE_H
#define HL_RADIO_VIRTUAL_CATALOGUE_H

#include <stdbool.h>

enum { HL_SIM_MAX_ENTRIES = 16 };
enum { HL_SIM_OF_TX = 1, HL_SIM_OF_RX = 2, HL_SIM_OF_CHAINS = 3, HL_SIM_OF_DEVICE = 4 };

typedef enum { HL_SIM_SENSOR, HL_SIM_SETTING, HL_SIM_STREAM_ARGUMENT } hl_sim_entry_kind;
typedef enum {
    HL_SIM_BOOL,
    HL_SIM_INT,
    HL_SIM_FLOAT,
    HL_SIM_STRING
} hl_sim_type; /* as SoapySDR's */
typedef enum { HL_SIM_CLOCK_SOURCE, HL_SIM_TIME_SOURCE, HL_SIM_SOURCE_KINDS } hl_sim_source_kind;

typedef struct {
    hl_sim_entry_kind kind;
    unsigned owners; /* of HL_SIM_OF_* */
    const char *key;
    hl_sim_type type;
    const char *value, *units;  /* the value is a default, or a sensor's reading */
    const char *const *options; /* ends at NULL; without a list, any value is accepted */
    bool is_command;            /* a write triggers an action, so it reads back as its default */
} hl_sim_entry;

typedef struct {
    hl_sim_entry entries[HL_SIM_MAX_ENTRIES];        /* an unused one has no owners */
    const char *const *sources[HL_SIM_SOURCE_KINDS]; /* each ends at NULL; the default is first */
} hl_sim_catalogue;

extern const hl_sim_catalogue hl_sim_generic_catalogue, hl_sim_hackrf_catalogue,
    hl_sim_lime_catalogue, hl_sim_b210_catalogue, hl_sim_n210_catalogue, hl_sim_x310_catalogue,
    hl_sim_pluto_catalogue, hl_sim_bladerf_catalogue;

#endif
