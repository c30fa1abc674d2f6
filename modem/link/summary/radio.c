/* A radio as JSON: what it offers, and how it was set up. */
#include "modem/link/summary/summary.h"

static json_t *limits_json(hl_limits limits)
{
    return json_pack("[oo]", hl_json_number(limits.low), hl_json_number(limits.high));
}

static json_t *names_json(const hl_names *names)
{
    json_t *list = json_array();
    for (int i = 0; i < names->count; i++)
        json_array_append_new(list, hl_json_text(names->names[i]));
    return list;
}

static json_t *direction_json(const hl_direction_limits *limits, int channels)
{
    json_t *elements = json_array();
    for (const hl_element_limits *e = limits->elements;
         e < limits->elements + limits->element_count; e++)
        json_array_append_new(elements,
                              json_pack("{so so so}", "name", hl_json_text(e->name), "gain_db",
                                        limits_json(e->db), "step_db", hl_json_number(e->step_db)));
    return json_pack("{si so so so so so so so}", "channels", channels, "frequency_hz",
                     limits_json(limits->frequency_hz), "gain_db", limits_json(limits->gain_db),
                     "ports", hl_json_text(hl_names_join(&limits->ports, " ").text),
                     "gain_elements", elements, "bandwidth_hz", limits_json(limits->bandwidth_hz),
                     "device_rate_hz", limits_json(limits->device_rate_hz), "stream_args",
                     names_json(&limits->stream_args));
}

json_t *hl_radio_limits_json(const hl_radio_limits *limits)
{
    json_t *sensors = json_array();
    for (const hl_radio_sensor *s = limits->sensors.list;
         s < limits->sensors.list + limits->sensors.count; s++)
        json_array_append_new(sensors, json_pack("{so so so}", "name", hl_json_text(s->name),
                                                 "value", hl_json_text_or_null(s->value), "unit",
                                                 hl_json_text_or_null(s->unit)));
    return json_pack(
        "{so so so so so so}", "rx", direction_json(&limits->rx, limits->info.rx_channels), "tx",
        direction_json(&limits->tx, limits->info.tx_channels), "clock_sources",
        names_json(&limits->clock_sources), "time_sources", names_json(&limits->time_sources),
        "device_settings", names_json(&limits->device_settings), "sensors", sensors);
}

json_t *hl_radio_setup_json(const hl_radio_info *radio, const hl_direction_info *direction)
{
    if (!*radio->name) /* A node on samples has none. */
        return json_null();
    json_t *channels = json_array(), *elements = json_object();
    const hl_gain *gain = &direction->gain;
    for (int i = 0; i < direction->channels.count; i++)
        json_array_append_new(channels, json_integer(direction->channels.numbers[i]));
    for (int i = 0; i < gain->element_count; i++)
        json_object_set_new(elements, gain->elements[i].name, hl_json_number(gain->elements[i].db));
    return json_pack("{so so so so so so so so so so so so so}", "name", hl_json_text(radio->name),
                     "channels", channels, "port", hl_json_text_or_null(direction->port), "gain_db",
                     hl_json_number(gain->overall_db), "gain_elements_db", elements, "bandwidth_hz",
                     hl_json_number(direction->bandwidth_hz), "tuned_hz",
                     hl_json_number(direction->frequency_hz), "lo_offset_hz",
                     hl_json_number(direction->lo_offset_hz), "device_rate_hz",
                     hl_json_number(radio->device_rate_hz), "clock_source",
                     hl_json_text_or_null(radio->clock_source), "time_source",
                     hl_json_text_or_null(radio->time_source), "stream_args",
                     hl_json_text_or_null(direction->stream_args), "device_settings",
                     hl_json_text_or_null(radio->device_settings));
}
