/* The settings between the ports and the streams: clock, rates, tuning, filters and gains. */
#ifndef TESTS_RADIO_DRIVERS_UHD_SIGNAL_PATH_H
#define TESTS_RADIO_DRIVERS_UHD_SIGNAL_PATH_H

#include "tests/radio/drivers/uhd/motherboard.h"

#include <uhd/types/device_addr.hpp>

#include <map>

namespace usrp_rig
{

/* Setters return what UHD would report, which is not always what the hardware does. */
class SignalPath
{
  public:
    SignalPath(Motherboard &motherboard, const uhd::device_addr_t &arguments);

    bool clock_is_automatic;
    double set_master_clock(double clock_hz);
    double master_clock_hz() const;

    double set_rate(rig_direction direction, int chain, double wanted_hz);
    double rate_hz(rig_direction direction, int chain) const;

    double set_lo(rig_direction direction, int chain, double frequency_hz);
    double lo_hz(rig_direction direction, int chain) const;
    double set_cordic(rig_direction direction, int chain, double frequency_hz);

    double set_filter(rig_direction direction, double width_hz);
    double filter_hz(rig_direction direction) const;

    double set_gain(rig_direction direction, int chain, const GainStage &stage, double gain_db);
    void set_port(rig_direction direction, int chain, const std::string &port);

    /* Returns the filter that the stream's samples must pass. */
    Droop open_stream(rig_direction direction, const std::vector<size_t> &chains);
    void close_stream(rig_direction direction);

    bool carrier_leaks() const;

  private:
    struct Chain {
        double wanted_rate_hz = 0; /* 0 until a rate is set */
        int divisor = 128;
        double lo_hz = 0, mixer_hz = 0;
        std::map<std::string, double> gains_db;
    };
    struct Direction {
        Chain chains[RIG_MAX_CHAINS];
        double filter_hz = 0;
        int streamed_chains = 0;
    };

    int busiest_stream_chains() const;
    void choose_master_clock(int chains);
    void divide(rig_direction direction, int chain);
    void tune_cable(rig_direction direction, int leading_chain);
    void apply_gain(rig_direction direction, int chain);
    void calibrate_transmitter();

    Motherboard &motherboard_;
    const Model &model_;
    rig_board *const board_;
    double clock_hz_ = 0, calibrated_at_hz_ = 0;
    Direction directions_[2];
    std::atomic<bool> carrier_leaks_{false};
};

} // namespace usrp_rig

#endif
