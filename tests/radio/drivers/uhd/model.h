/* What tells the three USRPs apart: names, ranges, and the rules of their rate changers. */
#ifndef TESTS_RADIO_DRIVERS_UHD_MODEL_H
#define TESTS_RADIO_DRIVERS_UHD_MODEL_H

#include "tests/radio/drivers/board.h"

#include <uhd/types/ranges.hpp>

#include <cstdint>
#include <string>
#include <vector>

namespace usrp_rig
{

constexpr const char *VARIABLE = "UHD_RIG";
constexpr rig_direction DIRECTIONS[] = {RIG_RX, RIG_TX};

enum class Kind { B210, N210, X310 };

struct GainStage {
    std::string name;
    double max_db, step_db;
    bool in_converter; /* UHD puts "ADC-" before such a name */
};

struct Side {
    std::string name;
    std::vector<std::string> ports;
    std::string first_port;
    std::vector<GainStage> gains;
};

struct Model {
    Kind kind;
    std::string type, product, name, log_component;
    int chains;
    double clock_hz, link_bytes_per_s;
    int packet_samples, tx_memory_samples;
    double lowest_hz, highest_hz, widest_filter_hz;
    Side sides[2];
    std::vector<std::string> clock_sources, time_sources;
};

/* The one that "rig:board" names. */
Model chosen_model();

/* The number after "rig:KEY". */
double rig_number(const char *key, double otherwise);

const char *name_of(rig_direction direction);

uhd::meta_range_t host_rates(Kind kind, double clock_hz);
int nearest_divisor(Kind kind, double clock_hz, double rate_hz);

/* A three-tap filter that matches a CIC's loss at the centre and at the edge of the signal. */
class Droop
{
  public:
    Droop() = default;
    Droop(Kind kind, int divisor);
    void apply(int16_t *samples, int count, int chains);

  private:
    float side_tap_ = 0;
    float history_[2 * RIG_MAX_CHAINS][2] = {};
};

} // namespace usrp_rig

#endif
