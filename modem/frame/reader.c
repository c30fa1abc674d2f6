#include "modem/frame/reader.h"

#include <stdlib.h>

#include "modem/frame/burst_ici.h"
#include "modem/frame/cleaner.h"
#include "modem/frame/demodulator.h"
#include "modem/frame/flywheel.h"
#include "phy/ofdm/sync.h"
#include "phy/ofdm/tracker.h"

#define DC_SPAN_S 0.05
#define PREAMBLE_CFO_DEVIATION 0.03 /* subcarriers */
#define CFO_JUMP 0.2                /* subcarriers; a larger step means that a radio was retuned */
#define CFO_DRIFT 0.001
#define CLOCK_DEVIATION 50e-6
#define CLOCK_DRIFT 0.1e-6
#define INVERSION_AFTER_S 0.05 /* without a header, before an inverted spectrum is tried */
#define REDO_RADIANS 0.2       /* a burst with more phase error is demodulated again */

enum {
    LOOK_BACK_FFTS = 3,  /* A try of the inverted spectrum begins this long before a lone chirp. */
    STEP_SYMBOLS = 2,    /* One thread transforms this many while their samples are in cache. */
    SPREAD_SYMBOLS = 18, /* Workers get this many at a time, which repays waking them. */
};

typedef enum { SEARCHING, AWAITING_HEADER, AWAITING_END } reader_state;

struct hl_burst_reader {
    hl_burst_reader_settings settings;
    hl_history history;
    hl_sync *sync;
    hl_demodulator demodulator;
    hl_estimator *estimator;
    hl_control_reader *control;
    hl_ici_canceller *ici_canceller;
    hl_grid grid;
    hl_csi csi;
    hl_cleaner cleaner;
    hl_map map;

    reader_state state;
    int64_t next_time;   /* of the sample that should come next */
    int64_t search_time; /* where the search goes on */
    int early_samples;
    int64_t gate_start;
    int gate_period, gate_window; /* no gate while the period is 0 */
    hl_tracker cfo, clock;
    bool doubts_trackers;
    hl_flywheel flywheel;
    int tx_antennas;         /* of the last header */
    bool expects_half;       /* The last burst was half a subframe long. */
    int64_t invertible_time; /* from when an inverted spectrum may be tried */
    bool tries_inversion;
    int64_t resume_time; /* where the search goes on if that try fails */

    /* The burst in progress. Its trackers replace the reader's once its map has passed. */
    hl_heard_burst burst;
    bool is_predicted; /* by the flywheel, with no preamble found */
    hl_symbol_timing timing;
    double preamble_cfo; /* NAN for a predicted burst */
    int header_symbols, arrived_symbols, demodulated_symbols;
    hl_tracker burst_cfo, burst_clock;
};

hl_burst_reader *hl_burst_reader_create(const hl_burst_reader_settings *settings)
{
    hl_burst_reader *reader = hl_allocate(1, sizeof *reader);
    if (!reader)
        return NULL;
    const hl_numerology *numerology = &settings->numerology;
    int antennas = settings->rx_antennas, symbols = numerology->max_subframes * HL_SUBFRAME_SYMBOLS;
    int capacity = hl_burst_samples(numerology, numerology->max_subframes) +
                   2 * hl_sync_samples_after(numerology);
    reader->settings = *settings;
    reader->next_time = INT64_MIN;
    reader->cfo.value = NAN;
    reader->tx_antennas = antennas;
    reader->sync = hl_sync_create(numerology, settings->direction, antennas,
                                  settings->max_cfo_hz / HL_SUBCARRIER_SPACING_HZ, settings->isa);
    reader->estimator = hl_estimator_create(numerology, antennas, symbols, settings->isa);
    reader->control = hl_control_reader_create(numerology, settings->isa);
    reader->ici_canceller = hl_ici_canceller_create(numerology, settings->isa);
    if (!reader->sync || !reader->ici_canceller ||
        !hl_demodulator_init(&reader->demodulator, numerology, antennas, settings->executor,
                             settings->isa) ||
        !reader->estimator || !reader->control ||
        !hl_history_init(&reader->history, antennas, capacity,
                         (int)(DC_SPAN_S * numerology->sample_rate_hz), settings->isa) ||
        !hl_grid_init(&reader->grid, numerology, antennas, symbols) ||
        !hl_csi_init(&reader->csi, numerology, antennas, symbols)) {
        hl_burst_reader_destroy(reader);
        return NULL;
    }
    reader->cleaner = (hl_cleaner){.numerology = &reader->settings.numerology,
                                   .history = &reader->history,
                                   .estimator = reader->estimator,
                                   .grid = &reader->grid,
                                   .csi = &reader->csi};
    hl_estimator_spread_over(reader->estimator, reader->demodulator.executor);
    hl_estimator_follow_echoes(reader->estimator, hl_sync_echoes(reader->sync));
    return reader;
}

void hl_burst_reader_destroy(hl_burst_reader *reader)
{
    if (!reader)
        return;
    hl_sync_destroy(reader->sync);
    hl_demodulator_release(&reader->demodulator);
    hl_estimator_destroy(reader->estimator);
    hl_control_reader_destroy(reader->control);
    free(reader->ici_canceller);
    hl_history_release(&reader->history);
    hl_grid_release(&reader->grid);
    hl_csi_release(&reader->csi);
    free(reader);
}

void hl_burst_reader_allow_early(hl_burst_reader *reader, int early_samples)
{
    reader->early_samples = early_samples;
}

void hl_burst_reader_gate(hl_burst_reader *reader, int64_t start, int period, int window)
{
    reader->gate_start = start;
    reader->gate_period = period;
    reader->gate_window = window;
}

static void skip_to_gate(hl_burst_reader *reader)
{
    if (reader->state != SEARCHING || reader->gate_period == 0 || reader->tries_inversion)
        return;
    int64_t period = reader->gate_period;
    int64_t phase = ((reader->search_time - reader->gate_start) % period + period) % period;
    if (phase > reader->gate_window)
        reader->search_time += period - phase;
}

static const float complex *const *held_samples(const hl_burst_reader *reader)
{
    return (const float complex *const *)reader->history.samples;
}

/* The history holds this much before the search. */
static int look_back_samples(const hl_burst_reader *reader)
{
    const hl_numerology *numerology = &reader->settings.numerology;
    return hl_sync_samples_before(numerology) + LOOK_BACK_FFTS * numerology->fft_size;
}

static hl_sender_id sender_with(const hl_burst_reader *reader, int tx_antennas)
{
    return (hl_sender_id){reader->settings.network_id, reader->settings.direction, tx_antennas};
}

/* An inverted spectrum would also move a sub-channel to another reader, so those never try it. */
static void try_inversion(hl_burst_reader *reader)
{
    int chirp_sample = hl_sync_lone_chirp_sample(reader->sync);
    if (chirp_sample < 0 || reader->search_time < reader->invertible_time ||
        reader->settings.centre_subcarrier != 0)
        return;
    reader->tries_inversion = true;
    reader->resume_time = reader->search_time;
    reader->search_time = reader->history.start_time + chirp_sample -
                          reader->settings.numerology.symbol_samples -
                          reader->settings.numerology.fft_size;
    hl_history_invert(&reader->history);
}

static void give_up_inversion(hl_burst_reader *reader)
{
    reader->tries_inversion = false;
    reader->search_time = reader->resume_time;
    hl_history_invert(&reader->history);
}

/*
 * The trackers let a weak burst be read, but a stale one would spoil every burst. So after a
 * failure, bursts start from their preamble alone, and only the flywheel still uses the trackers.
 */
static double expected_cfo(const hl_burst_reader *reader)
{
    return reader->doubts_trackers || reader->tries_inversion ? NAN : reader->cfo.value;
}

static void begin_burst(hl_burst_reader *reader, int64_t start_time, bool is_predicted)
{
    reader->burst = (hl_heard_burst){
        .start_time = start_time, .late_echo_share = hl_sync_echoes(reader->sync)->outside_share};
    reader->is_predicted = is_predicted;
    reader->preamble_cfo = is_predicted ? NAN : reader->timing.cfo_subcarriers;
    reader->header_symbols = reader->expects_half ? HL_HALF_SUBFRAME_SYMBOLS : HL_SUBFRAME_SYMBOLS;
    reader->arrived_symbols = 0;
    reader->burst_cfo = reader->cfo;
    reader->burst_clock = reader->clock;
    reader->state = AWAITING_HEADER;
}

static void search(hl_burst_reader *reader)
{
    const hl_numerology *numerology = &reader->settings.numerology;
    hl_cleaner_blank_for_search(&reader->cleaner,
                                reader->search_time - hl_sync_samples_before(numerology),
                                reader->search_time + hl_sync_samples_after(numerology));
    int position = (int)(reader->search_time - reader->history.start_time);
    bool found = hl_sync_search(reader->sync, held_samples(reader), &position, expected_cfo(reader),
                                &reader->timing);
    reader->search_time = reader->history.start_time + position;
    if (!found) {
        if (!reader->tries_inversion)
            try_inversion(reader);
        else if (reader->search_time >= reader->resume_time)
            give_up_inversion(reader);
        return;
    }
    int64_t first_time = reader->history.start_time + reader->timing.first_sample;
    begin_burst(reader, first_time - hl_burst_samples(numerology, 0), false);
    if (!(fabs(reader->timing.cfo_subcarriers - expected_cfo(reader)) < CFO_JUMP)) {
        reader->burst_cfo = (hl_tracker){reader->timing.cfo_subcarriers,
                                         PREAMBLE_CFO_DEVIATION * PREAMBLE_CFO_DEVIATION};
        reader->burst_clock = (hl_tracker){0, CLOCK_DEVIATION * CLOCK_DEVIATION};
    }
    hl_cleaner_take_preamble(&reader->cleaner, reader->burst.start_time);
}

/* Once the search has passed the place of a burst that was due, the header is tried there. */
static void try_prediction(hl_burst_reader *reader)
{
    hl_flywheel *flywheel = &reader->flywheel;
    if (reader->state != SEARCHING || reader->tries_inversion ||
        !hl_flywheel_advance(flywheel,
                             reader->search_time - reader->settings.numerology.fft_size) ||
        flywheel->due_time < reader->history.start_time ||
        flywheel->due_time < reader->search_time - look_back_samples(reader))
        return;
    begin_burst(reader, flywheel->due_time, true);
    reader->timing.backoff_samples = flywheel->backoff_samples;
    hl_cleaner_miss_preamble(&reader->cleaner);
}

static void blank(hl_burst_reader *reader, int from_symbol, int to_symbol)
{
    hl_cleaner_blank_symbols(&reader->cleaner, reader->burst.start_time,
                             reader->timing.backoff_samples, from_symbol, to_symbol);
}

static void demodulate(hl_burst_reader *reader, int from_symbol, int to_symbol)
{
    reader->timing.first_sample = (int)(reader->burst.start_time - reader->history.start_time) +
                                  hl_burst_samples(&reader->settings.numerology, 0);
    reader->timing.cfo_subcarriers = reader->burst_cfo.value;
    reader->timing.clock_error = reader->burst_clock.value;
    reader->timing.undoes_stretch = hl_cleaner_is_worth_removing(
        &reader->cleaner, hl_stretch_leak(&reader->settings.numerology, reader->burst_clock.value));
    hl_demodulator_execute(&reader->demodulator, held_samples(reader), &reader->timing, from_symbol,
                           to_symbol, &reader->grid);
    reader->arrived_symbols = reader->demodulated_symbols = to_symbol;
}

static bool decode_header(hl_burst_reader *reader, int tx_antennas, int symbols)
{
    return hl_control_read_header(reader->control, (hl_reception){&reader->grid, &reader->csi},
                                  sender_with(reader, tx_antennas), symbols, &reader->burst.header);
}

/* A repair changes the grid, which is put back for the repair of the whole burst. */
static bool decode_repaired_header(hl_burst_reader *reader, int symbols)
{
    (void)hl_cleaner_repair_and_estimate(&reader->cleaner, reader->tx_antennas, symbols);
    bool passed = decode_header(reader, reader->tx_antennas, symbols);
    demodulate(reader, 0, reader->header_symbols);
    return passed;
}

/* The pilots differ with the number of antennas, so each is tried, the last good one first. */
static bool try_header(hl_burst_reader *reader, int symbols)
{
    for (int attempt = 0; attempt < HL_MAX_ANTENNAS; attempt++) {
        int tx_antennas = (reader->tx_antennas - 1 + attempt) % HL_MAX_ANTENNAS + 1;
        if (symbols < hl_pilot_period(tx_antennas) || reader->burst.state == HL_BURST_OTHER_VERSION)
            continue;
        if (attempt == 0 && hl_cleaner_estimate_roughly(&reader->cleaner, tx_antennas) &&
            decode_header(reader, tx_antennas, symbols))
            return true;
        (void)hl_estimate_channel(reader->estimator, &reader->grid, tx_antennas, symbols,
                                  &reader->csi);
        if (decode_header(reader, tx_antennas, symbols) ||
            (attempt == 0 && decode_repaired_header(reader, symbols))) {
            reader->tx_antennas = tx_antennas;
            return true;
        }
        if (reader->burst.header.version > HL_AIR_VERSION)
            reader->burst.state = HL_BURST_OTHER_VERSION;
    }
    return false;
}

/* An uplink burst may end after half a subframe, and what follows it would spoil the estimate. */
static bool read_header(hl_burst_reader *reader)
{
    blank(reader, reader->arrived_symbols, reader->header_symbols);
    demodulate(reader, 0, reader->header_symbols);
    return try_header(reader, reader->header_symbols) ||
           (reader->settings.direction == HL_UPLINK && !reader->expects_half &&
            try_header(reader, HL_HALF_SUBFRAME_SYMBOLS));
}

/* Returns whether the burst was demodulated with errors worth correcting. */
static bool track(hl_burst_reader *reader, const hl_channel_report *report, int symbols)
{
    /* The pilots of half a subframe show no drift, so the preamble must serve. */
    hl_residual reading = symbols >= HL_SUBFRAME_SYMBOLS
                              ? report->cfo_subcarriers
                              : (hl_residual){reader->preamble_cfo - reader->burst_cfo.value,
                                              PREAMBLE_CFO_DEVIATION * PREAMBLE_CFO_DEVIATION};
    double cfo = hl_tracker_update(&reader->burst_cfo, reading, CFO_DRIFT);
    double clock = hl_tracker_update(&reader->burst_clock, report->clock_error, CLOCK_DRIFT);
    reader->burst_clock.value =
        fmin(fmax(reader->burst_clock.value, -HL_MAX_CLOCK_ERROR), HL_MAX_CLOCK_ERROR);
    double edge_subcarriers = fabs(cfo) + fabs(clock) * reader->settings.numerology.subcarriers / 2;
    return HL_TWO_PI * edge_subcarriers * symbols > REDO_RADIANS;
}

static void read_body(hl_burst_reader *reader)
{
    const hl_numerology *numerology = &reader->settings.numerology;
    hl_heard_burst *burst = &reader->burst;
    int symbols = burst->header.symbols;
    hl_channel_report report =
        hl_cleaner_repair_and_estimate(&reader->cleaner, reader->tx_antennas, symbols);
    if (track(reader, &report, symbols)) {
        demodulate(reader, 0, symbols);
        report = hl_cleaner_repair_and_estimate(&reader->cleaner, reader->tx_antennas, symbols);
    }

    int next_samples = hl_burst_length_samples(numerology, symbols);
    burst->state = HL_BURST_NO_MAP;
    if (hl_control_read_map(reader->control, (hl_reception){&reader->grid, &reader->csi},
                            sender_with(reader, reader->tx_antennas), &burst->header, &reader->map,
                            &burst->rows)) {
        reader->cfo = reader->burst_cfo;
        reader->clock = reader->burst_clock;
        burst->state = HL_BURST_READ;
        burst->numerology = numerology;
        burst->map = &reader->map;
        burst->reception = (hl_reception){&reader->grid, &reader->csi};
        if (hl_burst_cancel_ici(reader->ici_canceller, burst, &report, reader->settings.cancel_ici,
                                reader->timing.backoff_samples, &reader->grid))
            report = hl_cleaner_estimate_again(&reader->cleaner, symbols);
        burst->impairments = hl_cleaner_finish_burst(&reader->cleaner, symbols,
                                                     hl_map_has_pairs(&reader->map), &report);
        burst->impairments.iq_swapped = reader->history.inverted;
        burst->hit_share = (float)reader->cleaner.mean.hit_share;
        burst->snr_db = report.snr_db;
        burst->gain_db = report.gain_db;
        burst->doppler_hz = report.doppler_hz;
        burst->carrier_offset_hz = reader->cfo.value * HL_SUBCARRIER_SPACING_HZ;
        burst->clock_error = reader->clock.value;
        reader->flywheel.period_samples =
            reader->map.turn.active ? 0 : hl_frame_samples(numerology, reader->map.frame.ticks);
        /* No burst is due before the next frame, so the search resumes there. */
        next_samples =
            hl_max(next_samples, reader->flywheel.period_samples - reader->early_samples);
    }
    reader->search_time = burst->start_time + next_samples - numerology->fft_size;
}

static int next_step_symbols(const hl_burst_reader *reader)
{
    return reader->state == AWAITING_HEADER
               ? reader->header_symbols
               : hl_min(reader->arrived_symbols + STEP_SYMBOLS, reader->burst.header.symbols);
}

/* One past the last sample that the next step reads. */
static int64_t needed_time(const hl_burst_reader *reader)
{
    const hl_numerology *numerology = &reader->settings.numerology;
    if (reader->state == SEARCHING)
        return reader->search_time + hl_sync_samples_after(numerology);
    int samples = hl_burst_length_samples(numerology, next_step_symbols(reader));
    return reader->burst.start_time + samples + (int)ceil(samples * HL_MAX_CLOCK_ERROR);
}

static void accept_header(hl_burst_reader *reader)
{
    reader->tries_inversion = false;
    reader->invertible_time =
        reader->burst.start_time +
        llround(INVERSION_AFTER_S * reader->settings.numerology.sample_rate_hz);
    if (!reader->is_predicted)
        hl_flywheel_take_preamble(&reader->flywheel, reader->burst.start_time,
                                  reader->timing.backoff_samples);
    reader->expects_half = reader->burst.header.symbols < HL_SUBFRAME_SYMBOLS;
    reader->arrived_symbols = reader->demodulated_symbols =
        hl_min(reader->header_symbols, reader->burst.header.symbols);
    reader->state = AWAITING_END;
}

static void step(hl_burst_reader *reader, hl_burst_callback *callback, void *context)
{
    if (reader->state == SEARCHING) {
        search(reader);
        return;
    }
    if (reader->state == AWAITING_END) {
        /* The steps are the same for any executor, because the DC estimate moves with each. */
        int arrived = next_step_symbols(reader);
        blank(reader, reader->arrived_symbols, arrived);
        reader->arrived_symbols = arrived;
        bool is_whole = arrived == reader->burst.header.symbols;
        if (is_whole || !reader->demodulator.executor ||
            arrived - reader->demodulated_symbols >= SPREAD_SYMBOLS)
            demodulate(reader, reader->demodulated_symbols, arrived);
        if (!is_whole)
            return;
        read_body(reader);
    } else if (read_header(reader)) {
        accept_header(reader);
        return;
    } else if (reader->header_symbols < HL_SUBFRAME_SYMBOLS) {
        reader->header_symbols = HL_SUBFRAME_SYMBOLS;
        return;
    }
    reader->state = SEARCHING;
    if (reader->tries_inversion) {
        give_up_inversion(reader);
        return;
    }
    if (reader->is_predicted && reader->burst.state == HL_BURST_NO_HEADER)
        return;
    reader->doubts_trackers = reader->burst.state != HL_BURST_READ;
    callback(context, &reader->burst);
}

void hl_burst_reader_execute(hl_burst_reader *reader, const float complex *const *samples,
                             int count, int64_t time, hl_burst_callback *callback, void *context)
{
    hl_history *history = &reader->history;
    int margin = look_back_samples(reader);
    if (time != reader->next_time) {
        if (reader->tries_inversion)
            give_up_inversion(reader);
        hl_history_restart(history, time, margin);
        reader->invertible_time = reader->cleaner.blanked_until_time = time;
        reader->search_time = time;
        reader->flywheel.frames_left = 0;
        reader->state = SEARCHING;
    }
    reader->next_time = time + count;

    for (;;) {
        try_prediction(reader);
        skip_to_gate(reader);
        int64_t needed = needed_time(reader);
        int64_t oldest_needed = reader->search_time - margin;
        if (needed - history->start_time > history->capacity ||
            oldest_needed >= hl_history_end_time(history) - margin)
            hl_history_drop_before(history, oldest_needed);
        int64_t from = hl_history_end_time(history);
        int64_t to = needed < reader->next_time ? needed : reader->next_time;
        if (to > from)
            hl_history_append(history, samples, (int)(from - time), (int)(to - from),
                              (double)-reader->settings.centre_subcarrier /
                                  reader->settings.numerology.fft_size);
        if (needed > reader->next_time)
            return;
        step(reader, callback, context);
    }
}
