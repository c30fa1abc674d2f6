/* The receive side of the FPGA and of the transport: stream commands, frames and overflow. */
#ifndef TESTS_RADIO_DRIVERS_UHD_RECEIVER_H
#define TESTS_RADIO_DRIVERS_UHD_RECEIVER_H

#include "tests/radio/drivers/uhd/signal_path.h"

#include <uhd/stream.hpp>

#include <condition_variable>
#include <deque>

namespace usrp_rig
{

class Receiver
{
  public:
    Receiver(Motherboard &motherboard, const SignalPath &path, const uhd::device_addr_t &arguments);

    void open(const uhd::stream_args_t &stream, unsigned chain_mask, const Droop &droop);
    void close();
    int packet_samples() const;

    void command(const uhd::stream_cmd_t &command);
    size_t receive(const uhd::rx_streamer::buffs_type &buffers, size_t count,
                   uhd::rx_metadata_t &metadata, double timeout_s, bool one_packet);

    /* The USB thread's turn: it completes a transfer, or waits a moment. True while streaming. */
    bool serve_usb();

  private:
    using Lock = std::unique_lock<std::mutex>;
    using Error = uhd::rx_metadata_t::error_code_t;
    struct Packet {
        Error error;
        int64_t ticks;
        int taken;
        std::vector<int16_t> samples;
    };

    void stop(Lock &lock);
    int room_samples() const;
    void fetch(Lock &lock, double timeout_s);
    void accept(Packet packet, bool time_was_set);
    bool await_packet(Lock &lock, double timeout_s);
    void recover_from_overflow();
    size_t take(const uhd::rx_streamer::buffs_type &buffers, size_t done, size_t count);

    Motherboard &motherboard_;
    const SignalPath &path_;
    const int usb_frames_, usb_frame_samples_, socket_samples_;

    std::mutex lock_;
    std::condition_variable changed_;
    std::deque<Packet> packets_;
    Droop droop_;
    unsigned chain_mask_ = 0;
    int chains_ = 1, packet_samples_ = 0, time_settings_ = 0;
    bool floats_ = true, running_ = false, fetching_ = false, unplugged_ = false;
    bool flowing_ = false; /* whether next_ticks_ follows a packet that was delivered */
    int64_t start_ticks_ = 0, next_ticks_ = 0;
};

} // namespace usrp_rig

#endif
