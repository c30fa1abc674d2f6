/* Writes a sweep's results as JSON: the figures, and the counts from which they follow. */
#include "modem/lab/sweep/curves.h"
#include "modem/lab/sweep/results_file.h"

static json_t *real(double value)
{
    return isfinite(value) ? json_real(value) : json_null();
}

static json_t *reals(const double *values, int count)
{
    json_t *array = json_array();
    for (int index = 0; index < count; index++)
        json_array_append_new(array, real(values[index]));
    return array;
}

static json_t *integers(const int64_t *values, int count)
{
    json_t *array = json_array();
    for (int index = 0; index < count; index++)
        json_array_append_new(array, json_integer(values[index]));
    return array;
}

static json_t *bounds(hl_interval interval)
{
    return reals((const double[]){interval.low, interval.high}, 2);
}

static json_t *histogram_of(const int64_t bins[HL_SINR_BINS])
{
    int first = 0;
    int end = HL_SINR_BINS;
    while (end > 0 && bins[end - 1] == 0)
        end--;
    while (first < end && bins[first] == 0)
        first++;
    return json_pack("{sf sf so}", "from_db", hl_sinr_bin_edge_db(first), "step_db",
                     1.0 / HL_SINR_BINS_A_DB, "counts", integers(bins + first, end - first));
}

static json_t *counts_of(const hl_transmission_counts *sums, int streams)
{
    return json_pack("{sI sI sI sI sI so so}", "block_errors", (json_int_t)sums->block_errors,
                     "bit_errors", (json_int_t)sums->bit_errors, "squared_bit_errors",
                     (json_int_t)sums->squared_bit_errors, "undetected",
                     (json_int_t)sums->undetected, "rows", (json_int_t)sums->rows,
                     "measured_millidb", integers(sums->measured_millidb, streams),
                     "predicted_millidb", integers(sums->predicted_millidb, streams));
}

static json_t *transmission_of(const hl_counts *counts, int number)
{
    const hl_transmission_counts *sums = &counts->transmissions[number];
    hl_interval bler = hl_counts_error_rate(counts, number, HL_METRIC_BLER);
    hl_interval ber = hl_counts_error_rate(counts, number, HL_METRIC_BER);
    hl_transmission_summary sinr = hl_counts_sinr(counts, number);
    json_t *object = json_pack("{si sI}", "n", number + 1, "sent", (json_int_t)sums->sent);
    json_object_set_new(object, "bler", real(bler.value));
    json_object_set_new(object, "bler_interval", bounds(bler));
    json_object_set_new(object, "ber", real(ber.value));
    json_object_set_new(object, "ber_interval", bounds(ber));
    json_object_set_new(object, "throughput", real(hl_counts_throughput(counts, number)));
    json_object_set_new(object, "sinr_db", real(sinr.sinr_db));
    json_object_set_new(object, "predicted_sinr_db", real(sinr.predicted_sinr_db));
    json_object_set_new(object, "stream_sinr_db", reals(sinr.stream_sinr_db, counts->streams));
    json_object_set_new(object, "sinr_p10_db",
                        real(hl_counts_sinr_percentile_db(counts, number, 10)));
    json_object_set_new(object, "sinr_p50_db",
                        real(hl_counts_sinr_percentile_db(counts, number, 50)));
    json_object_set_new(object, "sinr_p90_db",
                        real(hl_counts_sinr_percentile_db(counts, number, 90)));
    json_object_set_new(object, "sinr_histogram", histogram_of(sums->sinr_bins));
    if (hl_counts_have_increments(counts, number)) {
        json_object_set_new(object, "increment_p10_db",
                            real(hl_counts_increment_percentile_db(counts, number, 10)));
        json_object_set_new(object, "increment_p50_db",
                            real(hl_counts_increment_percentile_db(counts, number, 50)));
        json_object_set_new(object, "increment_p90_db",
                            real(hl_counts_increment_percentile_db(counts, number, 90)));
        json_object_set_new(object, "increment_histogram", histogram_of(sums->increment_bins));
    }
    json_object_set_new(object, "counts", counts_of(sums, counts->streams));
    return object;
}

/* The keys that say which curve something belongs to, and then those of `rest`. */
static json_t *on_curve(const hl_study *study, const hl_sweep_point *point, json_t *rest)
{
    json_t *values = json_object();
    for (int key = 0; key < study->key_count; key++)
        json_object_set_new(values, study->keys[key].name,
                            json_string(hl_variant_value(study, point->variant, key)));
    json_t *object =
        json_pack("{ss ss si so}", "scheme", point->scheme, "receiver",
                  hl_receiver_name(point->receiver), "variant", point->variant, "varied", values);
    if (json_object_update_new(object, rest) == 0)
        return object;
    json_decref(object);
    return NULL;
}

static json_t *point_of(const hl_study *study, const hl_sweep_point *point)
{
    const hl_counts *counts = &point->counts;
    json_t *transmissions = json_array();
    for (int number = 0; number < counts->transmission_count; number++)
        json_array_append_new(transmissions, transmission_of(counts, number));
    return on_curve(study, point,
                    json_pack("{sf sI si si si si sb sb so}", "snr_db", point->snr_db, "blocks",
                              (json_int_t)counts->blocks, "streams", counts->streams,
                              "payload_bits", counts->payload_bits, "compared_bits",
                              counts->compared_bits, "soft_buffer_bytes", point->soft_buffer_bytes,
                              "time_domain", point->by_samples, "ends_curve", point->ends_curve,
                              "transmissions", transmissions));
}

static json_t *crossing_of(const hl_study *study, const hl_curve *curve, int number, double target)
{
    hl_crossing crossing = hl_curve_crossing(curve, number, study->metric, target);
    return on_curve(study, curve->points[0],
                    json_pack("{si ss sf so so so so}", "n", number + 1, "metric",
                              hl_metric_name((int)study->metric), "target", target, "snr_db",
                              real(crossing.snr_db.value), "snr_interval_db",
                              bounds(crossing.snr_db), "gain_db", real(crossing.gain_db.value),
                              "gain_interval_db", bounds(crossing.gain_db)));
}

/* A line for each value, so that a large sweep is never in memory twice. */
static bool put_line(FILE *stream, const char *before, json_t *value)
{
    (void)fputs(before, stream);
    (void)json_dumpf(value, stream, JSON_REAL_PRECISION(7));
    json_decref(value);
    return value != NULL;
}

static bool put_crossings(FILE *stream, const hl_study *study, const hl_curves *curves)
{
    bool whole = true;
    const char *separator = "\n";
    for (const hl_curve *curve = curves->curves; curve < curves->curves + curves->count; curve++)
        for (int number = 0; number < hl_curve_transmissions(curve); number++)
            for (int target = 0; target < study->target_count; target++, separator = ",\n")
                whole &= put_line(stream, separator,
                                  crossing_of(study, curve, number, study->targets[target]));
    return whole;
}

bool hl_results_write(const hl_sweep_results *results, FILE *stream, hl_error *error)
{
    hl_curves curves;
    if (!hl_curves_init(&curves, results, error))
        return false;
    (void)fprintf(stream,
                  "{\"schema\": %d, \"counts_version\": %d, \"shard\": %d, "
                  "\"shards\": %d, \"steps\": %d, \"finished_steps\": %d,\n",
                  HL_SWEEP_SCHEMA, HL_SWEEP_COUNTS_VERSION, results->shard.index + 1,
                  results->shard.count, results->step_count, results->finished_steps);
    bool whole = put_line(stream, "\"settings\": ", json_incref(results->settings));
    (void)fputs(",\n\"points\": [", stream);
    for (int index = 0; index < results->point_count; index++)
        whole &= put_line(stream, index ? ",\n" : "\n",
                          point_of(&results->study, &results->points[index]));
    (void)fputs("],\n\"crossings\": [", stream);
    whole &= put_crossings(stream, &results->study, &curves);
    (void)fputs("]}\n", stream);
    hl_curves_release(&curves);
    return whole || hl_fail(error, "out of memory for the sweep's JSON");
}
