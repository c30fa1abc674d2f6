/* Applies settings by the rules of UHD's device code, side effects included. */
#include "tests/radio/drivers/uhd/signal_path.h"

#include <uhd/exception.hpp>
#include <uhd/utils/log.hpp>

#include <algorithm>
#include <cmath>

namespace usrp_rig
{

constexpr double B210_FASTEST_CLOCK_HZ = 61.44e6, B210_SLOWEST_CLOCK_HZ = 220e3;
constexpr double B210_NARROWEST_FILTER_HZ = 200e3;
constexpr double CALIBRATION_REACH_HZ = 100e6, CALIBRATION_FILTER_HZ = 10e6;
constexpr double X310_SLOWEST_CLOCK_HZ = 184.32e6;
/* The gains at which the cable's SNR holds, as shares of their ranges. */
constexpr double RX_GAIN_SHARE = 0.5, TX_GAIN_SHARE = 0.2;

static double clamped(double value, double low, double high)
{
    return std::min(std::max(value, low), high);
}

static void check_b210_clock(double clock_hz, int chains)
{
    if (clock_hz >= B210_FASTEST_CLOCK_HZ / std::max(chains, 1) + 1)
        throw uhd::value_error("a master clock of " + std::to_string(clock_hz / 1e6) +
                               " MHz is too fast for " + std::to_string(chains) + " channels");
    if (clock_hz <= B210_SLOWEST_CLOCK_HZ - 1)
        throw uhd::value_error("the master clock is too slow");
}

SignalPath::SignalPath(Motherboard &motherboard, const uhd::device_addr_t &arguments)
    : clock_is_automatic(motherboard.is_usb() && !arguments.has_key("master_clock_rate")),
      motherboard_(motherboard), model_(motherboard.model), board_(motherboard.board())
{
    double clock_hz = model_.clock_hz;
    if (model_.kind != Kind::N210)
        clock_hz = arguments.cast<double>("master_clock_rate", clock_hz);
    if (model_.kind == Kind::B210) {
        set_master_clock(clock_hz);
    } else {
        if (model_.kind == Kind::X310 &&
            (clock_hz < X310_SLOWEST_CLOCK_HZ || clock_hz > model_.clock_hz))
            throw uhd::value_error("an X310's master clock runs from 184.32 to 200 MHz");
        clock_hz_ = clock_hz;
        rig_log(board_, "master_clock %.0f", clock_hz_);
        directions_[RIG_RX].filter_hz = directions_[RIG_TX].filter_hz = model_.widest_filter_hz;
    }
    for (rig_direction direction : DIRECTIONS)
        for (int chain = 0; chain < model_.chains; chain++) {
            set_lo(direction, chain, std::max(model_.lowest_hz, 100e6));
            apply_gain(direction, chain);
        }
    if (model_.kind == Kind::B210)
        calibrate_transmitter();
}

int SignalPath::busiest_stream_chains() const
{
    return std::max(directions_[RIG_RX].streamed_chains, directions_[RIG_TX].streamed_chains);
}

double SignalPath::set_master_clock(double clock_hz)
{
    if (model_.kind != Kind::B210 || std::abs(clock_hz - clock_hz_) < 1)
        return clock_hz_;
    check_b210_clock(clock_hz, busiest_stream_chains());
    motherboard_.reach();
    clock_hz_ = clock_hz;
    rig_log(board_, "master_clock %.0f", clock_hz_);
    UHD_LOG_INFO("B200", "The master clock now runs at " << clock_hz_ / 1e6 << " MHz.");
    /* The chip is set up afresh, and UHD goes on reporting the filters that were asked for. */
    for (rig_direction direction : DIRECTIONS) {
        set_filter(direction, clamped(clock_hz_, 0, model_.widest_filter_hz));
        for (int chain = 0; chain < model_.chains; chain++)
            if (directions_[direction].chains[chain].wanted_rate_hz > 0)
                divide(direction, chain);
    }
    calibrated_at_hz_ = lo_hz(RIG_TX, 0);
    return clock_hz_;
}

double SignalPath::master_clock_hz() const
{
    return clock_hz_;
}

static int64_t common_multiple(int64_t first, int64_t second)
{
    int64_t divisor = first;
    for (int64_t rest = second; rest != 0;) {
        divisor %= rest;
        std::swap(divisor, rest);
    }
    return first / divisor * second;
}

/* The largest power of two times all the rates that fits, unless that power is two itself. */
void SignalPath::choose_master_clock(int chains)
{
    const double fastest_hz = B210_FASTEST_CLOCK_HZ / chains;
    int64_t common_hz = 1;
    for (const Direction &side : directions_)
        for (const Chain &chain : side.chains) {
            if (chain.wanted_rate_hz > fastest_hz + 0.1)
                throw uhd::value_error("the sample rate is above the fastest master clock, " +
                                       std::to_string(fastest_hz / 1e6) + " MHz");
            if (chain.wanted_rate_hz >= 1 && (double)common_hz <= fastest_hz)
                common_hz = common_multiple(common_hz, std::llround(chain.wanted_rate_hz));
        }
    if (common_hz == 1)
        return;
    if ((double)common_hz > fastest_hz) {
        UHD_LOG_WARNING("B200", "No master clock suits all of the sample rates.");
        return;
    }
    double multiple = std::exp2(std::floor(std::log2(fastest_hz / (double)common_hz)));
    set_master_clock((double)common_hz * (multiple == 2 ? 1 : multiple));
}

void SignalPath::divide(rig_direction direction, int chain)
{
    Chain &state = directions_[direction].chains[chain];
    state.divisor = nearest_divisor(model_.kind, clock_hz_, state.wanted_rate_hz);
    rig_log(board_, "rate %s %.0f decimation %d", name_of(direction), rate_hz(direction, chain),
            state.divisor);
    if (state.divisor > 1 && state.divisor % 2 == 1)
        UHD_LOG_WARNING("CORES", "The " << (direction == RIG_RX ? "decimation" : "interpolation")
                                        << " of " << state.divisor
                                        << " is odd, so expect CIC rolloff.\n"
                                           "An even one would bring in a half-band filter.\n");
}

double SignalPath::set_rate(rig_direction direction, int chain, double wanted_hz)
{
    motherboard_.reach();
    if (directions_[direction].streamed_chains && std::abs(wanted_hz - motherboard_.rate_hz()) > 1)
        throw uhd::not_implemented_error("the rig cannot change the rate of an open stream");
    Chain &state = directions_[direction].chains[chain];
    const double former_hz = state.wanted_rate_hz;
    state.wanted_rate_hz = wanted_hz;
    try {
        if (clock_is_automatic)
            choose_master_clock(std::max(busiest_stream_chains(), 1));
    } catch (const uhd::value_error &) {
        state.wanted_rate_hz = former_hz;
        throw;
    }
    divide(direction, chain);
    return state.wanted_rate_hz = rate_hz(direction, chain);
}

double SignalPath::rate_hz(rig_direction direction, int chain) const
{
    return clock_hz_ / directions_[direction].chains[chain].divisor;
}

/* The cable has one synthesiser a direction and no spare band, so it follows a large offset. */
void SignalPath::tune_cable(rig_direction direction, int leading_chain)
{
    const Chain *chains = directions_[direction].chains;
    double cable_hz = chains[leading_chain].lo_hz, offset_hz = chains[leading_chain].mixer_hz;
    if (std::abs(offset_hz) > 0.05 * rate_hz(direction, leading_chain))
        cable_hz += offset_hz;
    rig_set_lo(board_, direction, cable_hz);
    for (int chain = 0; chain < model_.chains; chain++)
        rig_set_mixer(board_, direction, chain,
                      chains[chain].lo_hz + chains[chain].mixer_hz - cable_hz);
}

/* The synthesisers are fractional. The daughterboards' step is only of the right order. */
static double synthesised_hz(Kind kind, double frequency_hz)
{
    double step_hz = 25e6 / 4095;
    if (kind == Kind::B210)
        step_hz = 80e6 / 8388593 / std::exp2(std::ceil(std::log2(6e9 / frequency_hz)));
    return step_hz * std::round(frequency_hz / step_hz);
}

double SignalPath::set_lo(rig_direction direction, int chain, double frequency_hz)
{
    motherboard_.reach();
    const bool shared = model_.kind == Kind::B210;
    const double tuned_hz =
        synthesised_hz(model_.kind, clamped(frequency_hz, model_.lowest_hz, model_.highest_hz));
    if (tuned_hz == lo_hz(direction, chain))
        return tuned_hz;
    for (int other = 0; other < model_.chains; other++)
        if (shared || other == chain)
            directions_[direction].chains[other].lo_hz = tuned_hz;
    rig_log(board_, "lo %s %.0f", name_of(direction), tuned_hz);
    tune_cable(direction, chain);
    if (shared && direction == RIG_TX &&
        std::abs(tuned_hz - calibrated_at_hz_) > CALIBRATION_REACH_HZ) {
        calibrate_transmitter();
        calibrated_at_hz_ = tuned_hz;
    }
    return tuned_hz;
}

double SignalPath::lo_hz(rig_direction direction, int chain) const
{
    return directions_[direction].chains[chain].lo_hz;
}

/* UHD counts a receiver's offset downwards from the synthesiser, and a transmitter's upwards. */
double SignalPath::set_cordic(rig_direction direction, int chain, double frequency_hz)
{
    motherboard_.reach();
    const double step_hz = std::ldexp(clock_hz_, model_.kind == Kind::X310 ? -24 : -32);
    const double given_hz = step_hz * std::round(std::remainder(frequency_hz, clock_hz_) / step_hz);
    double &mixer_hz = directions_[direction].chains[chain].mixer_hz;
    mixer_hz = direction == RIG_RX ? -given_hz : given_hz;
    rig_log(board_, "mixer %s %d %lld", name_of(direction), chain, std::llround(mixer_hz));
    tune_cable(direction, chain);
    return given_hz;
}

/* A daughterboard's filter is fixed, and a B210's is never wider than its master clock. */
double SignalPath::set_filter(rig_direction direction, double width_hz)
{
    if (model_.kind != Kind::B210)
        return width_hz;
    motherboard_.reach();
    const double allowed_hz = clamped(width_hz, B210_NARROWEST_FILTER_HZ, model_.widest_filter_hz);
    if (allowed_hz != width_hz)
        UHD_LOG_WARNING("AD936X", "The filter is held to " << allowed_hz / 1e6 << " MHz.");
    directions_[direction].filter_hz = std::min(allowed_hz, clock_hz_);
    rig_log(board_, "filter %s %.0f", name_of(direction), filter_hz(direction));
    rig_set_filter(board_, direction, filter_hz(direction));
    return allowed_hz;
}

double SignalPath::filter_hz(rig_direction direction) const
{
    return directions_[direction].filter_hz;
}

void SignalPath::calibrate_transmitter()
{
    rig_log(board_, "calibrate tx filter=%.0f", filter_hz(RIG_TX));
    carrier_leaks_ = filter_hz(RIG_TX) < CALIBRATION_FILTER_HZ;
}

bool SignalPath::carrier_leaks() const
{
    return carrier_leaks_;
}

void SignalPath::apply_gain(rig_direction direction, int chain)
{
    double gain_db = 0, range_db = 0;
    for (const GainStage &stage : model_.sides[direction].gains) {
        gain_db += directions_[direction].chains[chain].gains_db[stage.name];
        range_db += stage.max_db;
    }
    double share = direction == RIG_RX ? RX_GAIN_SHARE : TX_GAIN_SHARE;
    rig_set_gain(board_, direction, chain, gain_db - std::floor(share * range_db));
}

double SignalPath::set_gain(rig_direction direction, int chain, const GainStage &stage,
                            double gain_db)
{
    motherboard_.reach();
    double steps = std::floor(clamped(gain_db, 0, stage.max_db) / stage.step_db + 1e-6);
    double given_db = steps * stage.step_db;
    directions_[direction].chains[chain].gains_db[stage.name] = given_db;
    rig_log(board_, "gain %s %d %s%s %g", name_of(direction), chain,
            stage.in_converter ? "ADC-" : "", stage.name.c_str(), given_db);
    apply_gain(direction, chain);
    return given_db;
}

void SignalPath::set_port(rig_direction direction, int chain, const std::string &port)
{
    const std::vector<std::string> &ports = model_.sides[direction].ports;
    if (std::find(ports.begin(), ports.end(), port) == ports.end())
        throw uhd::value_error("this board has no antenna called " + port);
    motherboard_.reach();
    rig_log(board_, "port %s %d %s", name_of(direction), chain, port.c_str());
}

Droop SignalPath::open_stream(rig_direction direction, const std::vector<size_t> &chains)
{
    motherboard_.reach();
    const int count = (int)chains.size(), first = (int)chains.front();
    const int other_count = directions_[direction == RIG_RX ? RIG_TX : RIG_RX].streamed_chains;
    if (directions_[direction].streamed_chains)
        throw uhd::not_implemented_error("the rig has one stream a direction");
    if (model_.kind == Kind::B210) {
        if (clock_is_automatic)
            choose_master_clock(std::max(count, other_count));
        check_b210_clock(clock_hz_, count);
        if (count + other_count == 3)
            throw uhd::runtime_error("b200: 2 RX with 1 TX, or 1 RX with 2 TX, is not possible");
        if (direction == RIG_TX || other_count)
            calibrate_transmitter();
    }
    const double stream_hz = rate_hz(direction, first);
    if (rate_hz(direction, (int)chains.back()) != stream_hz ||
        (other_count && stream_hz != motherboard_.rate_hz()))
        throw uhd::not_implemented_error("the rig's cable has one sample rate for all chains");
    if (!other_count)
        motherboard_.set_rate(stream_hz);
    tune_cable(direction, first);
    directions_[direction].streamed_chains = count;
    return {model_.kind, directions_[direction].chains[first].divisor};
}

void SignalPath::close_stream(rig_direction direction)
{
    directions_[direction].streamed_chains = 0;
}

} // namespace usrp_rig
