/*
 * A USRP for the real UHD, which loads this through UHD_MODULE_PATH. SoapyUHD and multi_usrp run
 * above it; UHD's own code for each board does not, so the rig follows that code's rules.
 *
 * UHD_RIG plugs it in, with the arguments of board.h and these:
 *
 *     rig:board=b210|n210|x310
 *     rig:reference=none|SECONDS   no outside 10 MHz and PPS, or the time to lock; default 0.3
 *     rig:rmem_max=BYTES           the kernel's limit on a network board's socket; default 212992
 *
 * The cable keeps only 100 ms for a reader, however deep the frames or the socket are.
 *
 * Its log has these lines. Frequencies are whole hertz, and are what the hardware really does.
 *
 *     make ARGUMENTS                       the device's arguments; its defaults follow
 *     ready                                what comes after this is the program's doing
 *     master_clock HZ
 *     rate rx|tx HZ decimation N
 *     lo rx|tx HZ
 *     mixer rx|tx CHAIN HZ                 the carrier less the LO
 *     filter rx|tx HZ                      B210 only; also when a new master clock resets it
 *     calibrate tx filter=HZ               B210 only; under 10 MHz, the carrier leaks
 *     gain rx|tx CHAIN NAME DB
 *     port rx|tx CHAIN NAME
 *     clock_source NAME
 *     time_source NAME
 *     time now|next_pps SECONDS
 *     stream rx|tx chains=N args=ARGUMENTS
 *     start rx filter_rx=HZ filter_tx=HZ
 *     stop rx
 *     late_command                         the start time of reception had passed
 *     overflow
 *     late                                 the first packet of a burst was late
 *     underflow                            a burst ran dry before its end
 *     drop                                 underflow_policy=next_burst took one more packet
 *     ignored_stamp SAMPLES                a packet within a burst was stamped this much later
 *     thread usb policy=other|fifo|rr priority=N     B210 only, a second into reception
 */
#include "tests/radio/drivers/uhd/receiver.h"
#include "tests/radio/drivers/uhd/transmitter.h"
#include "tests/radio/drivers/uhd/tree.h"

#include <uhd/device.hpp>
#include <uhd/exception.hpp>
#include <uhd/utils/log.hpp>

#include <cmath>
#include <sched.h>
#include <thread>

namespace usrp_rig
{
namespace
{

std::atomic<int> boards_open_here{0};

class Usrp : public uhd::device, public std::enable_shared_from_this<Usrp>
{
  public:
    explicit Usrp(const uhd::device_addr_t &arguments);
    ~Usrp() override;
    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t &stream) override;
    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t &stream) override;
    bool recv_async_msg(uhd::async_metadata_t &report, double timeout_s) override;

    Motherboard motherboard;
    SignalPath path;
    Receiver receiver;
    Transmitter transmitter;

  private:
    template <typename Streamer, typename End>
    std::shared_ptr<Streamer> open_stream(rig_direction direction, End &end,
                                          uhd::stream_args_t stream);
    void handle_usb_events();

    std::atomic<bool> closing_{false};
    std::thread usb_thread_;
};

class RxStreamer : public uhd::rx_streamer
{
  public:
    RxStreamer(std::shared_ptr<Usrp> usrp, size_t chains) : usrp_(std::move(usrp)), chains_(chains)
    {
    }
    ~RxStreamer() override
    {
        usrp_->receiver.close();
        usrp_->path.close_stream(RIG_RX);
    }
    size_t get_num_channels() const override
    {
        return chains_;
    }
    size_t get_max_num_samps() const override
    {
        return usrp_->receiver.packet_samples();
    }
    size_t recv(const buffs_type &buffers, size_t count, uhd::rx_metadata_t &metadata,
                double timeout_s, bool one_packet) override
    {
        return usrp_->receiver.receive(buffers, count, metadata, timeout_s, one_packet);
    }
    void issue_stream_cmd(const uhd::stream_cmd_t &command) override
    {
        usrp_->receiver.command(command);
    }

  private:
    const std::shared_ptr<Usrp> usrp_;
    const size_t chains_;
};

class TxStreamer : public uhd::tx_streamer
{
  public:
    TxStreamer(std::shared_ptr<Usrp> usrp, size_t chains) : usrp_(std::move(usrp)), chains_(chains)
    {
    }
    ~TxStreamer() override
    {
        usrp_->transmitter.close();
        usrp_->path.close_stream(RIG_TX);
    }
    size_t get_num_channels() const override
    {
        return chains_;
    }
    size_t get_max_num_samps() const override
    {
        return usrp_->motherboard.model.packet_samples;
    }
    size_t send(const buffs_type &buffers, size_t count, const uhd::tx_metadata_t &metadata,
                double timeout_s) override
    {
        return usrp_->transmitter.send(buffers, count, metadata, timeout_s);
    }
    bool recv_async_msg(uhd::async_metadata_t &report, double timeout_s) override
    {
        return usrp_->recv_async_msg(report, timeout_s);
    }

  private:
    const std::shared_ptr<Usrp> usrp_;
    const size_t chains_;
};

const uhd::device_addr_t &announced(const Motherboard &motherboard,
                                    const uhd::device_addr_t &arguments)
{
    rig_log(motherboard.board(), "make %s", arguments.to_string().c_str());
    UHD_LOG_INFO(motherboard.model.log_component,
                 "Opening the stand-in " << motherboard.model.name);
    return arguments;
}

Usrp::Usrp(const uhd::device_addr_t &arguments)
    : path(motherboard, announced(motherboard, arguments)), receiver(motherboard, path, arguments),
      transmitter(motherboard, path, arguments)
{
    _type = USRP;
    _tree = make_tree(motherboard, path, arguments);
    rig_log(motherboard.board(), "ready");
    if (motherboard.is_usb())
        usb_thread_ = std::thread(&Usrp::handle_usb_events, this);
    boards_open_here++;
}

Usrp::~Usrp()
{
    closing_ = true;
    if (usb_thread_.joinable())
        usb_thread_.join();
    boards_open_here--;
}

void log_own_priority(rig_board *board)
{
    sched_param parameters{};
    sched_getparam(0, &parameters);
    const int policy = sched_getscheduler(0) & ~SCHED_RESET_ON_FORK;
    const char *real_time_name = policy == SCHED_FIFO ? "fifo" : "rr";
    rig_log(board, "thread usb policy=%s priority=%d",
            parameters.sched_priority ? real_time_name : "other", parameters.sched_priority);
}

/* Like UHD's libusb thread, this has no name and keeps the priority that it inherits. */
void Usrp::handle_usb_events()
{
    double log_at_s = NAN;
    while (!closing_) {
        const bool streaming = receiver.serve_usb();
        transmitter.serve_usb();
        if (streaming && std::isnan(log_at_s))
            log_at_s = wall_time_s() + 1;
        if (wall_time_s() >= log_at_s) {
            log_own_priority(motherboard.board());
            log_at_s = INFINITY;
        }
    }
}

template <typename Streamer, typename End>
std::shared_ptr<Streamer> Usrp::open_stream(rig_direction direction, End &end,
                                            uhd::stream_args_t stream)
{
    if (stream.channels.empty())
        stream.channels = {0};
    unsigned chain_mask = 0;
    for (size_t chain : stream.channels) {
        if (chain >= (size_t)motherboard.model.chains || chain_mask >> chain)
            throw uhd::index_error("the rig takes its own channels, in rising order");
        chain_mask |= 1U << chain;
    }
    if (stream.cpu_format != "fc32" && stream.cpu_format != "sc16")
        throw uhd::not_implemented_error("the rig converts only to fc32 and sc16");
    rig_log(motherboard.board(), "stream %s chains=%zu args=%s", name_of(direction),
            stream.channels.size(), stream.args.to_string().c_str());
    const Droop droop = path.open_stream(direction, stream.channels);
    auto streamer = std::make_shared<Streamer>(shared_from_this(), stream.channels.size());
    end.open(stream, chain_mask, droop);
    return streamer;
}

uhd::rx_streamer::sptr Usrp::get_rx_stream(const uhd::stream_args_t &stream)
{
    return open_stream<RxStreamer>(RIG_RX, receiver, stream);
}

uhd::tx_streamer::sptr Usrp::get_tx_stream(const uhd::stream_args_t &stream)
{
    return open_stream<TxStreamer>(RIG_TX, transmitter, stream);
}

bool Usrp::recv_async_msg(uhd::async_metadata_t &report, double timeout_s)
{
    return transmitter.take_report(report, timeout_s);
}

/* UHD's searches pass over a board that another process has claimed. */
uhd::device_addrs_t find_usrp(const uhd::device_addr_t &hint)
{
    if (!rig_is_plugged_in(VARIABLE) || (!boards_open_here && rig_is_claimed(VARIABLE)))
        return {};
    const Model model = chosen_model();
    uhd::device_addr_t found;
    found["type"] = model.type;
    found["name"] = "";
    found["serial"] = SERIAL;
    if (!model.product.empty())
        found["product"] = model.product;
    if (model.kind != Kind::B210)
        found["addr"] = "127.0.0.1";
    for (const char *key : {"type", "name", "serial", "addr"})
        if (hint.has_key(key) && hint[key] != found.get(key, ""))
            return {};
    return {found};
}

uhd::device::sptr make_usrp(const uhd::device_addr_t &arguments)
{
    return std::make_shared<Usrp>(arguments);
}

__attribute__((constructor)) void register_usrp()
{
    uhd::device::register_device(find_usrp, make_usrp, uhd::device::USRP);
}

} // namespace
} // namespace usrp_rig
