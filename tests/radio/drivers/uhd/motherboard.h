/* A USRP's connection to the host, its time and its references. Any thread may call it. */
#ifndef TESTS_RADIO_DRIVERS_UHD_MOTHERBOARD_H
#define TESTS_RADIO_DRIVERS_UHD_MOTHERBOARD_H

#include "tests/radio/drivers/uhd/model.h"

#include <uhd/types/time_spec.hpp>

#include <atomic>
#include <memory>
#include <mutex>

namespace usrp_rig
{

double wall_time_s();
void sleep_s(double seconds);

class Motherboard
{
  public:
    Motherboard();

    const Model model;
    rig_board *board() const;
    bool is_usb() const;

    /* Throws as a register access does once the board is unplugged. */
    void reach() const;

    /* Ticks count samples on the cable, which has one rate for both directions. */
    void set_rate(double rate_hz);
    double rate_hz() const;
    int64_t now_ticks();

    uhd::time_spec_t time_now();
    uhd::time_spec_t time_last_pps();
    void set_time_now(const uhd::time_spec_t &time);
    void set_time_next_pps(const uhd::time_spec_t &time);

    /* Changes whenever the time is set, so that a receiver can tell that from a loss. */
    int time_settings() const;

    void set_clock_source(const std::string &source);
    void set_time_source(const std::string &source);
    bool reference_is_locked() const;

  private:
    void check_source(const std::vector<std::string> &sources, const std::string &source) const;
    void load_counter(const uhd::time_spec_t &time);
    void follow_pps();

    std::unique_ptr<rig_board, void (*)(rig_board *)> board_{nullptr, rig_close};
    std::atomic<double> rate_hz_{1e6}, locks_at_s_{0};
    std::atomic<int> time_settings_{0};
    std::atomic<bool> awaits_pps_{false};
    const double locking_s_ = rig_number("reference", 0.3); /* NAN without a reference */

    std::mutex pps_lock_;
    bool has_pps_ = false;
    double last_edge_s_ = 0;
    uhd::time_spec_t last_pps_, next_pps_;
};

} // namespace usrp_rig

#endif
