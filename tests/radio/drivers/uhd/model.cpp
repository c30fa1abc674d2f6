/* The figures of a B210, an N210 with an SBX, and an X310 with two UBX-160 on gigabit Ethernet. */
#include "tests/radio/drivers/uhd/model.h"

#include <uhd/exception.hpp>

#include <cmath>
#include <cstdlib>

namespace usrp_rig
{

static Model b210()
{
    Model model{};
    model.kind = Kind::B210;
    model.type = "b200";
    model.product = model.name = "B210";
    model.log_component = "B200";
    model.chains = 2;
    model.clock_hz = 16e6;
    model.link_bytes_per_s = 500e6;
    model.packet_samples = 2040;
    model.tx_memory_samples = 16384;
    model.lowest_hz = 50e6;
    model.highest_hz = 6e9;
    model.widest_filter_hz = 56e6;
    model.sides[RIG_RX] = {"FE-RX", {"TX/RX", "RX2"}, "RX2", {{"PGA", 76, 1, false}}};
    model.sides[RIG_TX] = {"FE-TX", {"TX/RX"}, "TX/RX", {{"PGA", 89.75, 0.25, false}}};
    model.clock_sources = {"internal", "external", "gpsdo"};
    model.time_sources = {"none", "internal", "external", "gpsdo"};
    return model;
}

static Model n210()
{
    Model model{};
    model.kind = Kind::N210;
    model.type = "usrp2";
    model.name = "N210r4";
    model.log_component = "USRP2";
    model.chains = 1;
    model.clock_hz = 100e6;
    model.link_bytes_per_s = 125e6;
    model.packet_samples = 363;
    model.tx_memory_samples = 262144;
    model.lowest_hz = 400e6;
    model.highest_hz = 4.4e9;
    model.widest_filter_hz = 40e6;
    model.sides[RIG_RX] = {
        "SBXv3 RX",
        {"TX/RX", "RX2", "CAL"},
        "RX2",
        {{"PGA0", 31.5, 0.5, false}, {"digital", 6, 0.5, true}, {"fine", 0.5, 0.05, true}}};
    model.sides[RIG_TX] = {"SBXv3 TX", {"TX/RX", "CAL"}, "TX/RX", {{"PGA0", 31.5, 0.5, false}}};
    model.clock_sources = {"internal", "external", "mimo"};
    model.time_sources = {"none", "external", "_external_", "mimo", "gpsdo"};
    return model;
}

static Model x310()
{
    Model model = n210();
    model.kind = Kind::X310;
    model.type = "x300";
    model.product = model.name = "X310";
    model.log_component = "X300";
    model.chains = 2;
    model.clock_hz = 200e6;
    model.packet_samples = 364;
    model.tx_memory_samples = 65536;
    model.lowest_hz = 10e6;
    model.highest_hz = 6e9;
    model.widest_filter_hz = 160e6;
    model.sides[RIG_RX].name = "UBX RX";
    model.sides[RIG_RX].gains.pop_back();
    model.sides[RIG_TX].name = "UBX TX";
    model.clock_sources = model.time_sources = {"internal", "external", "gpsdo"};
    return model;
}

Model chosen_model()
{
    char text[16] = "b210";
    rig_option(VARIABLE, "board", text, sizeof text);
    const std::string board = text;
    if (board == "b210")
        return b210();
    if (board == "n210")
        return n210();
    if (board == "x310")
        return x310();
    throw uhd::value_error("rig:board takes b210, n210 or x310, not " + board);
}

double rig_number(const char *key, double otherwise)
{
    char text[32], *end = nullptr;
    if (!rig_option(VARIABLE, key, text, sizeof text))
        return otherwise;
    double value = std::strtod(text, &end);
    return end == text ? NAN : value;
}

const char *name_of(rig_direction direction)
{
    return direction == RIG_RX ? "rx" : "tx";
}

/* The CIC has a greatest ratio, and each half-band filter doubles its reach. */
static std::vector<int> divisors(Kind kind)
{
    const int cic_ratio = kind == Kind::X310 ? 255 : 128;
    std::vector<int> rising;
    for (int divisor = kind == Kind::N210 ? 2 : 1; divisor <= 4 * cic_ratio; divisor++)
        if (divisor <= cic_ratio || divisor % (divisor <= 2 * cic_ratio ? 2 : 4) == 0)
            rising.push_back(divisor);
    return rising;
}

uhd::meta_range_t host_rates(Kind kind, double clock_hz)
{
    const std::vector<int> rising = divisors(kind);
    uhd::meta_range_t rates;
    for (auto divisor = rising.rbegin(); divisor != rising.rend(); ++divisor)
        rates.push_back(uhd::range_t(clock_hz / *divisor));
    return rates;
}

/* An X310 takes the nearest divisor, and the others the nearest rate. */
int nearest_divisor(Kind kind, double clock_hz, double rate_hz)
{
    if (kind != Kind::X310)
        return (int)std::lround(clock_hz / host_rates(kind, clock_hz).clip(rate_hz, true));
    uhd::meta_range_t allowed;
    for (int divisor : divisors(kind))
        allowed.push_back(uhd::range_t(divisor));
    return (int)allowed.clip(clock_hz / rate_hz, true);
}

/* Half-band filters take the factors of two, and a fourth-order CIC takes the rest. */
Droop::Droop(Kind kind, int divisor)
{
    constexpr double EDGE_SHARE = 0.42;
    int cic_ratio = divisor;
    for (int left = kind == Kind::X310 ? 3 : 2; left > 0 && cic_ratio % 2 == 0; left--)
        cic_ratio /= 2;
    double angle = M_PI * EDGE_SHARE / divisor;
    double edge_gain = std::pow(std::sin(angle * cic_ratio) / (cic_ratio * std::sin(angle)), 4);
    side_tap_ = (float)((1 - edge_gain) / (2 - 2 * std::cos(2 * M_PI * EDGE_SHARE)));
}

void Droop::apply(int16_t *samples, int count, int chains)
{
    const int lanes = 2 * chains;
    const float centre_tap = 1 - 2 * side_tap_;
    for (int lane = 0; lane < lanes; lane++) {
        float oldest = history_[lane][0], middle = history_[lane][1];
        for (int i = lane; i < count * lanes; i += lanes) {
            float newest = samples[i];
            samples[i] = (int16_t)(side_tap_ * (oldest + newest) + centre_tap * middle);
            oldest = middle;
            middle = newest;
        }
        history_[lane][0] = oldest;
        history_[lane][1] = middle;
    }
}

} // namespace usrp_rig
