/* The JSON summary of a run. */
#include "modem/link/summary/summary.h"

static void put(json_t *object, const char *key, json_t *value)
{
    json_object_set_new(object, key, value);
}

static void put_text(json_t *object, const char *key, const char *text)
{
    put(object, key, hl_json_text_or_null(text));
}

static void put_number(json_t *object, const char *key, double value)
{
    put(object, key, hl_json_number(value));
}

static void put_count(json_t *object, const char *key, uint64_t count)
{
    put(object, key, json_integer((json_int_t)count));
}

static void put_numbers(json_t *object, const char *key, const double *values, int count)
{
    json_t *array = json_array();
    for (int i = 0; i < count; i++)
        json_array_append_new(array, hl_json_number(values[i]));
    put(object, key, array);
}

static json_t *transmission_json(const hl_scheme_summary *scheme, int index, bool counted_by_sender)
{
    const hl_transmission_summary *transmission = &scheme->transmissions[index];
    json_t *object = json_pack("{si}", "n", index + 1);
    put_count(object, "sent", transmission->sent);
    put_count(object, "acked", transmission->acked);
    put_count(object, "nacked", transmission->nacked);
    if (counted_by_sender)
        put_count(object, "no_feedback", transmission->no_feedback);
    else
        put(object, "no_feedback", json_null());
    put_number(object, "sinr_db", transmission->sinr_db);
    put_number(object, "predicted_sinr_db", transmission->predicted_sinr_db);
    put_number(object, "gain_db", transmission->gain_db);
    put_numbers(object, "stream_sinr_db", transmission->stream_sinr_db, scheme->streams);
    put_numbers(object, "predicted_stream_sinr_db", transmission->predicted_stream_sinr_db,
                scheme->streams);
    return object;
}

static json_t *schemes_json(const hl_direction_summary *direction)
{
    json_t *schemes = json_array();
    for (int i = 0; i < direction->scheme_count; i++) {
        const hl_scheme_summary *scheme = &direction->schemes[i];
        json_t *transmissions = json_array();
        for (int n = 0; n < scheme->transmission_count; n++)
            json_array_append_new(transmissions,
                                  transmission_json(scheme, n, direction->counted_by_sender));
        json_t *object = json_pack("{so}", "scheme", hl_json_text(scheme->name));
        put_count(object, "blocks", scheme->blocks);
        put_count(object, "delivered", scheme->delivered);
        put(object, "transmissions", transmissions);
        json_array_append_new(schemes, object);
    }
    return schemes;
}

static json_t *realtime_json(const hl_run_status *status)
{
    const hl_realtime_status *realtime = &status->realtime;
    json_t *object = json_object();
    put_count(object, "frames", realtime->frames);
    put_count(object, "missed_deadlines", realtime->missed_deadlines);
    put_count(object, "overflows", realtime->overflows);
    put_count(object, "late_bursts", realtime->late_bursts);
    put_count(object, "resyncs", status->link.resyncs);
    put_count(object, "deadlines", realtime->deadlines);
    put_count(object, "shed_blocks", status->link.shed_blocks);
    put_number(object, "load", realtime->load);
    put_number(object, "row_share", status->link.row_share);
    put_number(object, "lead_ms", realtime->lead_ms);
    put_number(object, "latency_median_ms", realtime->latency_median_ms);
    put_number(object, "latency_p99_ms", realtime->latency_p99_ms);
    put_number(object, "latency_p999_ms", realtime->latency_p999_ms);
    return object;
}

static void put_impairments(json_t *object, const hl_impairments *impairments)
{
    static const char *const limits[] = {[HL_LIMIT_NOISE] = "noise",
                                         [HL_LIMIT_IMAGE] = "image",
                                         [HL_LIMIT_PHASE_NOISE] = "phase_noise",
                                         [HL_LIMIT_INTERFERENCE] = "interference"};
    bool unknown = impairments->limit == HL_LIMIT_NOISE && isnan(impairments->evm_percent);
    put_number(object, "evm_percent", impairments->evm_percent);
    put_number(object, "image_rejection_db", impairments->image_rejection_db);
    put_number(object, "phase_noise_deg", impairments->phase_noise_deg);
    put_number(object, "interference_share", impairments->interference_share);
    put(object, "iq_swapped", json_boolean(impairments->iq_swapped));
    put_text(object, "limited_by", unknown ? NULL : limits[impairments->limit]);
}

static json_t *link_json(const hl_node_status *link)
{
    json_t *object = json_pack("{sbsbsb}", "locked", link->locked, "taking_turns",
                               link->taking_turns, "broadcasting", link->broadcasting);
    put(object, "air_version", link->air_version ? json_integer(link->air_version) : json_null());
    put_text(object, "call_sign", link->call_sign);
    put_number(object, "snr_db", link->snr_db);
    put_number(object, "carrier_offset_hz", link->carrier_offset_hz);
    put_number(object, "clock_offset_ppm", link->clock_offset_ppm);
    put_number(object, "doppler_hz", link->doppler_hz);
    put_impairments(object, &link->impairments);
    put_number(object, "distance_km", link->distance_km);
    put_number(object, "frame_ms", link->frame_ms);
    put_number(object, "uplink_share", link->uplink_share);
    put_number(object, "round_trip_ms", link->round_trip_ms);
    put_count(object, "bursts_sent", link->bursts_sent);
    put_count(object, "bursts_heard", link->bursts_heard);
    put_count(object, "maps_lost", link->maps_lost);
    put_text(object, "notice", link->notice);
    return object;
}

static json_t *transfer_json(const hl_transfer_progress *progress)
{
    if (progress->state == HL_TRANSFER_NONE)
        return json_null();
    json_t *object = json_pack("{ss}", "state", hl_transfer_state_name(progress->state));
    put_count(object, "done_bytes", progress->done_bytes);
    put(object, "total_bytes",
        progress->total_bytes < 0 ? json_null() : json_integer(progress->total_bytes));
    put_count(object, "resent_bytes", progress->resent_bytes);
    put_count(object, "resumed_bytes", progress->resumed_bytes);
    return object;
}

static json_t *stations_json(const hl_run_status *status)
{
    json_t *stations = json_array();
    for (int index = 0; index < status->link.station_count; index++) {
        const hl_station_status *station = &status->link.stations[index];
        json_t *object = json_pack("{sisb}", "number", station->number, "joined", station->joined);
        put_text(object, "call_sign", station->call_sign);
        put_number(object, "snr_db", station->snr_db);
        put_number(object, "carrier_offset_hz", station->carrier_offset_hz);
        put_number(object, "distance_km", station->distance_km);
        put_number(object, "advance_us", station->advance_us);
        put_number(object, "trim_hz", station->trim_hz);
        put_number(object, "backoff_db", station->backoff_db);
        put_number(object, "goodput_mbps", hl_run_rate_mbps(status, station->downlink_bits));
        put_number(object, "uplink_goodput_mbps", hl_run_rate_mbps(status, station->uplink_bits));
        put_text(object, "mcs", station->mcs);
        put(object, "streams", json_integer(station->streams));
        put(object, "block_bits", json_integer(station->block_bits));
        put_text(object, "scheme", station->scheme);
        put_text(object, "reason", station->reason);
        json_array_append_new(stations, object);
    }
    return stations;
}

static json_t *packets_json(const hl_packet_status *packets)
{
    if (!packets->enabled)
        return json_null();
    json_t *object = json_object();
    put_count(object, "sent", packets->sent);
    put_count(object, "queued", packets->queued);
    put_count(object, "dropped", packets->dropped);
    put_number(object, "queue_delay_ms", 1e3 * packets->queue_delay_s);
    put_count(object, "resent_blocks", packets->resent_blocks);
    put_count(object, "delivered", packets->delivered);
    put_count(object, "undeliverable", packets->undeliverable);
    put_count(object, "gaps", packets->gaps);
    return object;
}

static json_t *auth_json(const hl_auth_status *auth)
{
    if (auth->state == HL_AUTH_NO_KEY)
        return json_null();
    json_t *object =
        json_pack("{sssb}", "state", hl_auth_name(auth->state), "encrypted", auth->encrypted);
    put_count(object, "sessions", auth->sessions);
    put_count(object, "forged_blocks", auth->forged_blocks);
    put_count(object, "replayed_blocks", auth->replayed_blocks);
    return object;
}

static json_t *settings_json(const hl_config *config, const hl_run_status *status)
{
    const hl_node_shape *shape = &status->shape;
    json_t *object = json_object();
    put_number(object, "profile_mhz", config->air.profile_mhz);
    put(object, "antennas",
        json_sprintf("%dx%d", config->air.base_antennas, config->air.station_antennas));
    put(object, "emulated_antennas", json_boolean(status->emulated_antennas));
    put(object, "streams", json_integer(shape->streams));
    put(object, "mcs", hl_json_text(shape->mcs));
    put(object, "block_bits", json_integer(shape->block_bits));
    put(object, "receiver", hl_json_text(hl_receiver_name(shape->receiver)));
    put(object, "radio", hl_json_text(status->radio));
    put_number(object, "frequency_hz", status->frequency_hz);
    put_number(object, "uplink_frequency_hz",
               status->uplink_frequency_hz > 0 ? status->uplink_frequency_hz : NAN);
    put(object, "clock", json_string(status->clock == HL_CLOCK_LOCKSTEP ? "lockstep" : "wall"));
    return object;
}

json_t *hl_config_json(const hl_request *request)
{
    json_t *object = json_object();
    for (int index = 0; hl_option_at(index); index++) {
        const hl_option *option = hl_option_at(index);
        if (!(option->commands & request->command->tag))
            continue;
        char value[HL_TEXT_SIZE];
        hl_option_format(option, &request->config, value);
        put_text(object, option->name,
                 hl_option_is_left_open(option, &request->config) ? NULL : value);
    }
    return object;
}

static json_t *cut_short_json(const hl_run_status *status)
{
    json_t *names = json_array();
    if (status->log_cut_short)
        json_array_append_new(names, json_string("log"));
    if (status->recording_cut_short)
        json_array_append_new(names, json_string("recording"));
    return names;
}

json_t *hl_summary_json(const hl_request *request, const hl_run_status *status,
                        const hl_error *failure)
{
    json_t *object = json_pack("{sissss}", "schema", HL_SUMMARY_SCHEMA, "version", HL_VERSION,
                               "command", request->command->name);
    put_count(object, "seed", request->config.seed);
    put(object, "error", failure ? hl_json_text(failure->text) : json_null());
    put(object, "cut_short", cut_short_json(status));
    put_number(object, "air_time_s", status->air_time_s);
    put_number(object, "counted_from_s", status->counted_from_s);
    put_number(object, "goodput_mbps",
               hl_run_rate_mbps(status, status->link.downlink.delivered_bits));
    put_number(object, "uplink_goodput_mbps",
               hl_run_rate_mbps(status, status->link.uplink.delivered_bits));
    put_count(object, "corrupt_blocks", hl_corrupt_blocks(status));
    put(object, "schemes", schemes_json(&status->link.downlink));
    put(object, "uplink", schemes_json(&status->link.uplink));
    put(object, "realtime", realtime_json(status));
    put(object, "link", link_json(&status->link));
    put(object, "sending", transfer_json(&status->traffic.sending));
    put(object, "receiving", transfer_json(&status->traffic.receiving));
    put(object, "stations", stations_json(status));
    put(object, "packets", packets_json(&status->traffic.packets));
    put(object, "trust", auth_json(&status->traffic.auth));
    put_text(object, "warning", status->traffic.warning);
    put_text(object, "notice", status->traffic.notice);
    put(object, "settings", settings_json(&request->config, status));
    put(object, "radios",
        json_pack("{so so}", "rx", hl_radio_setup_json(&status->rx_radio, &status->rx_radio.rx),
                  "tx", hl_radio_setup_json(&status->tx_radio, &status->tx_radio.tx)));
    put(object, "config", hl_config_json(request));
    return object;
}
