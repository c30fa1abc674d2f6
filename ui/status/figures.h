/* What every view of a run derives from its status. An unknown value is NAN. */
#ifndef UI_STATUS_FIGURES_H
#define UI_STATUS_FIGURES_H

#include "modem/link/summary/summary.h"
#include "ui/base/text.h"

typedef enum { UI_DOWNLINK, UI_UPLINK, UI_DIRECTION_COUNT } ui_direction;
typedef enum { UI_SENDING, UI_RECEIVING, UI_TRANSFER_COUNT } ui_transfer;

static inline double ui_share(uint64_t part, uint64_t whole)
{
    return whole ? (double)part / (double)whole : NAN;
}

const hl_direction_summary *ui_direction_of(const hl_run_status *status, ui_direction direction);
const char *ui_direction_name(ui_direction direction);

const hl_transfer_progress *ui_transfer_of(const hl_run_status *status, ui_transfer transfer);
const char *ui_transfer_name(ui_transfer transfer);

/* "1.2 MB of 5 MB", or "1.2 MB" while the size is unknown. */
ui_word ui_transfer_amount(const hl_transfer_progress *progress);

/* Goodput is averaged since the statistics were last reset. */
double ui_goodput_mbps(const hl_run_status *status, ui_direction direction);
double ui_station_goodput_mbps(const hl_run_status *status, int index, ui_direction direction);
int ui_joined_stations(const hl_run_status *status);

/* "10 MHz 2x2 16qam-1/2, 960 bits, mmse" */
void ui_describe_waveform(const hl_config *config, const hl_run_status *status,
                          char text[UI_LINE_SIZE]);

/* The table of stations: its headings for an `index` of -1, and otherwise a row. */
#define UI_STATION_UNITS                                                                           \
    "SNR, Back(-off): dB. Down, Up: Mbit/s. Adv(ance): us. Trim: Hz. Offset: kHz."
void ui_describe_station(const hl_run_status *status, int index, char text[UI_LINE_SIZE]);

/* "Phase noise limits the SINR." False if noise limits it, and I and Q are in order. */
bool ui_describe_flaws(const hl_impairments *impairments, char text[UI_LINE_SIZE]);

/* These return false if the run carries no packets, or has no key. */
bool ui_describe_packets(const hl_run_status *status, char text[UI_LINE_SIZE]);
bool ui_describe_auth(const hl_run_status *status, char text[UI_LINE_SIZE]);

const char *ui_link_state(const hl_node_status *link, const char *unlocked);

#endif
