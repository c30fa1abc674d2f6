/* Opens the board and keeps its time. Every PPS falls on a whole second of the host's clock. */
#include "tests/radio/drivers/uhd/motherboard.h"

#include <uhd/exception.hpp>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <thread>

namespace usrp_rig
{

constexpr double CONTROL_TIMEOUT_S = 0.5, X310_LOCK_TIMEOUT_S = 30;

double wall_time_s()
{
    auto elapsed = std::chrono::steady_clock::now().time_since_epoch();
    return std::chrono::duration<double>(elapsed).count();
}

void sleep_s(double seconds)
{
    std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
}

Motherboard::Motherboard() : model(chosen_model())
{
    rig_board *opened = nullptr;
    if (rig_open(VARIABLE, model.chains, &opened) != RIG_OK)
        throw uhd::runtime_error("the board is unplugged, or another process has claimed it");
    board_.reset(opened);
    rig_set_rate(opened, rate_hz_);
    rig_set_now_ticks(opened, 0);
}

rig_board *Motherboard::board() const
{
    return board_.get();
}

bool Motherboard::is_usb() const
{
    return model.kind == Kind::B210;
}

void Motherboard::reach() const
{
    if (!rig_is_unplugged(board()))
        return;
    if (is_usb())
        throw uhd::io_error("usb transfer failed: LIBUSB_TRANSFER_NO_DEVICE");
    sleep_s(CONTROL_TIMEOUT_S);
    throw uhd::io_error("the board did not answer a control packet");
}

void Motherboard::set_rate(double rate_hz)
{
    if (!rig_set_rate(board(), rate_hz))
        throw uhd::not_implemented_error("the rig's cable cannot carry this sample rate");
    rate_hz_ = rate_hz;
}

double Motherboard::rate_hz() const
{
    return rate_hz_;
}

int64_t Motherboard::now_ticks()
{
    if (awaits_pps_)
        follow_pps();
    return rig_now_ticks(board());
}

uhd::time_spec_t Motherboard::time_now()
{
    reach();
    return uhd::time_spec_t::from_ticks(now_ticks(), rate_hz_);
}

/* Counted on both sides, since a packet may be stamped in between. */
void Motherboard::load_counter(const uhd::time_spec_t &time)
{
    time_settings_++;
    rig_set_now_ticks(board(), time.to_ticks(rate_hz_));
    time_settings_++;
}

/* Does what the latest edge would have done. */
void Motherboard::follow_pps()
{
    std::lock_guard<std::mutex> guard(pps_lock_);
    double now_s = wall_time_s(), edge_s = std::floor(now_s);
    if (has_pps_ && edge_s != last_edge_s_) {
        if (awaits_pps_.exchange(false))
            load_counter(next_pps_ + (now_s - last_edge_s_ - 1));
        last_pps_ =
            uhd::time_spec_t::from_ticks(rig_now_ticks(board()), rate_hz_) - (now_s - edge_s);
    }
    last_edge_s_ = edge_s;
}

uhd::time_spec_t Motherboard::time_last_pps()
{
    reach();
    follow_pps();
    std::lock_guard<std::mutex> guard(pps_lock_);
    return last_pps_;
}

void Motherboard::set_time_now(const uhd::time_spec_t &time)
{
    reach();
    follow_pps();
    rig_log(board(), "time now %.6f", time.get_real_secs());
    awaits_pps_ = false;
    load_counter(time);
}

void Motherboard::set_time_next_pps(const uhd::time_spec_t &time)
{
    reach();
    follow_pps();
    rig_log(board(), "time next_pps %.6f", time.get_real_secs());
    std::lock_guard<std::mutex> guard(pps_lock_);
    next_pps_ = time;
    awaits_pps_ = true;
}

int Motherboard::time_settings() const
{
    return time_settings_;
}

/* No board here has a GPSDO. A B210 lists it all the same, and then refuses it. */
void Motherboard::check_source(const std::vector<std::string> &sources,
                               const std::string &source) const
{
    if (std::find(sources.begin(), sources.end(), source) == sources.end())
        throw uhd::value_error("this board has no source called " + source);
    if (source == "gpsdo" && model.kind == Kind::B210)
        throw uhd::key_error("this board has no GPSDO fitted");
    reach();
}

void Motherboard::set_clock_source(const std::string &source)
{
    check_source(model.clock_sources, source);
    rig_log(board(), "clock_source %s", source.c_str());
    /* A B210's sensor watches a loop that runs only with an outside reference. */
    double wait_s = INFINITY;
    if (source == "external" && !std::isnan(locking_s_))
        wait_s = locking_s_;
    else if (source == "internal" && model.kind != Kind::B210)
        wait_s = 0;
    locks_at_s_ = wall_time_s() + wait_s;
    if (model.kind != Kind::X310)
        return;
    sleep_s(std::min(wait_s, X310_LOCK_TIMEOUT_S));
    if (wait_s > X310_LOCK_TIMEOUT_S)
        throw uhd::runtime_error("the reference PLL did not lock to the source " + source);
}

void Motherboard::set_time_source(const std::string &source)
{
    check_source(model.time_sources, source);
    rig_log(board(), "time_source %s", source.c_str());
    follow_pps();
    bool external = source == "external" || source == "_external_";
    std::lock_guard<std::mutex> guard(pps_lock_);
    has_pps_ = source == "internal" || (external && !std::isnan(locking_s_));
}

bool Motherboard::reference_is_locked() const
{
    reach();
    return wall_time_s() >= locks_at_s_;
}

} // namespace usrp_rig
