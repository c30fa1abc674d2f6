/* The transmit side of the FPGA and of the transport: bursts, their reports, and flow control. */
#ifndef TESTS_RADIO_DRIVERS_UHD_TRANSMITTER_H
#define TESTS_RADIO_DRIVERS_UHD_TRANSMITTER_H

#include "tests/radio/drivers/uhd/signal_path.h"

#include <uhd/stream.hpp>

#include <deque>

namespace usrp_rig
{

class Transmitter
{
  public:
    Transmitter(Motherboard &motherboard, const SignalPath &path,
                const uhd::device_addr_t &arguments);

    void open(const uhd::stream_args_t &stream, unsigned chain_mask, const Droop &droop);
    void close();

    size_t send(const uhd::tx_streamer::buffs_type &buffers, size_t count,
                const uhd::tx_metadata_t &metadata, double timeout_s);
    bool take_report(uhd::async_metadata_t &report, double timeout_s);

    /* The USB thread's turn. Until it has one, no frame comes free and no report arrives. */
    void serve_usb();

  private:
    using Event = uhd::async_metadata_t::event_code_t;
    enum class State { IDLE, SENDING, STARVED, DROPPING };
    struct Report {
        Event event;
        int64_t ticks;
        size_t chain;
    };
    struct Queued {
        int64_t end_ticks;
        int count;
    };

    int64_t noticed_ticks();
    bool has_room();
    bool await_room(double timeout_s);
    void convert(const uhd::tx_streamer::buffs_type &buffers, size_t first, int count);
    void report(Event event, int64_t ticks);
    void starve();
    void drop(bool ends_burst);
    bool play(int count, int64_t stamp_ticks, bool ends_burst, double timeout_s);

    Motherboard &motherboard_;
    const SignalPath &path_;
    const int usb_frames_;
    std::atomic<int64_t> usb_ticks_{0};

    /* These belong to the writing thread. */
    std::vector<int16_t> packet_;
    Droop droop_;
    int chains_ = 1;
    bool floats_ = true, drops_whole_burst_ = false;
    std::deque<Queued> queued_;

    std::mutex lock_;
    State state_ = State::IDLE;
    int64_t next_ticks_ = 0;
    int time_settings_ = 0;
    std::deque<Report> reports_;
};

} // namespace usrp_rig

#endif
