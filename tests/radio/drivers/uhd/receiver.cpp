/* Brings packets from the board to the host: in the USB thread, or else in the reader's own. */
#include "tests/radio/drivers/uhd/receiver.h"

#include <uhd/exception.hpp>
#include <uhd/utils/log.hpp>

#include <algorithm>
#include <cmath>

namespace usrp_rig
{

using Metadata = uhd::rx_metadata_t;

constexpr int SAMPLE_BYTES = 4, HEADER_BYTES = 16;
constexpr int USB_FRAMES = 16, USB_FRAME_BYTES = 8176, USB_LARGEST_FRAME_BYTES = 16360;
constexpr int B210_MEMORY_SAMPLES = 16384; /* an estimate of the FIFOs in the FPGA and the FX3 */
constexpr double LINUX_SOCKET_LIMIT_BYTES = 212992, SOCKET_REQUEST_BYTES = 50e6;
constexpr double USB_TURN_S = 0.002, B210_PAIR_RESTART_S = 0.01, X310_RESTART_S = 0.05;
constexpr int64_t HALTED = INT64_MAX;

static int usb_frame_samples(const uhd::device_addr_t &arguments)
{
    int bytes = arguments.cast<int>("recv_frame_size", USB_FRAME_BYTES);
    return (std::min(std::max(bytes, 40), USB_LARGEST_FRAME_BYTES) - HEADER_BYTES) / SAMPLE_BYTES;
}

static int socket_samples(const uhd::device_addr_t &arguments)
{
    return (int)(std::min(arguments.cast<double>("recv_buff_size", SOCKET_REQUEST_BYTES),
                          rig_number("rmem_max", LINUX_SOCKET_LIMIT_BYTES)) /
                 SAMPLE_BYTES);
}

Receiver::Receiver(Motherboard &motherboard, const SignalPath &path,
                   const uhd::device_addr_t &arguments)
    : motherboard_(motherboard), path_(path),
      usb_frames_(arguments.cast<int>("num_recv_frames", USB_FRAMES)),
      usb_frame_samples_(usb_frame_samples(arguments)), socket_samples_(socket_samples(arguments))
{
}

/* A B210 sizes its transport when it is made, so the same keys do nothing in a stream. */
void Receiver::open(const uhd::stream_args_t &stream, unsigned chain_mask, const Droop &droop)
{
    Lock lock(lock_);
    int largest = motherboard_.is_usb() ? usb_frame_samples_ : motherboard_.model.packet_samples;
    packet_samples_ = std::min(std::max(stream.args.cast<int>("spp", largest), 1), largest);
    chains_ = (int)stream.channels.size();
    chain_mask_ = chain_mask;
    floats_ = stream.cpu_format == "fc32";
    droop_ = droop;
    packets_.clear();
}

void Receiver::stop(Lock &lock)
{
    running_ = flowing_ = false;
    changed_.wait(lock, [this] { return !fetching_; });
    rig_stop(motherboard_.board(), RIG_RX);
}

void Receiver::close()
{
    Lock lock(lock_);
    stop(lock);
}

int Receiver::packet_samples() const
{
    return packet_samples_;
}

/* Packets that reached the host before a stop are still there to be read after it. */
void Receiver::command(const uhd::stream_cmd_t &command)
{
    const bool starts = command.stream_mode == uhd::stream_cmd_t::STREAM_MODE_START_CONTINUOUS;
    if (!starts && command.stream_mode != uhd::stream_cmd_t::STREAM_MODE_STOP_CONTINUOUS)
        throw uhd::not_implemented_error("the rig only streams continuously");
    if (starts && command.stream_now && chains_ > 1)
        throw uhd::runtime_error("several channels cannot be aligned without a start time");
    motherboard_.reach();
    rig_board *board = motherboard_.board();
    Lock lock(lock_);
    stop(lock);
    if (!starts) {
        rig_log(board, "stop rx");
        return;
    }
    next_ticks_ = motherboard_.now_ticks();
    start_ticks_ =
        command.stream_now ? next_ticks_ : command.time_spec.to_ticks(motherboard_.rate_hz());
    if (start_ticks_ < next_ticks_) {
        rig_log(board, "late_command");
        packets_.push_back({Metadata::ERROR_CODE_LATE_COMMAND, next_ticks_, 0, {}});
    } else {
        rig_log(board, "start rx filter_rx=%.0f filter_tx=%.0f", path_.filter_hz(RIG_RX),
                path_.filter_hz(RIG_TX));
        running_ = rig_start(board, RIG_RX, chain_mask_);
    }
    changed_.notify_all();
}

/* How far a chain may fall behind. Each chain's packet takes a USB frame of its own. */
int Receiver::room_samples() const
{
    const int before_start =
        (int)std::min(std::max((double)start_ticks_ - (double)next_ticks_, 0.0), 1e9);
    if (!motherboard_.is_usb())
        return before_start + socket_samples_;
    const int free_frames = usb_frames_ / chains_ - (int)packets_.size();
    return before_start + free_frames * packet_samples_ + B210_MEMORY_SAMPLES / chains_;
}

void Receiver::fetch(Lock &lock, double timeout_s)
{
    Packet packet{Metadata::ERROR_CODE_NONE, 0, 0, {}};
    packet.samples.resize((size_t)2 * chains_ * packet_samples_);
    const int room = room_samples(), settings_before = motherboard_.time_settings();
    fetching_ = true;
    lock.unlock();
    motherboard_.now_ticks(); /* A time that awaits the PPS is loaded when the counter is read. */
    rig_status status = rig_receive(motherboard_.board(), packet.samples.data(), packet_samples_,
                                    room, timeout_s, &packet.ticks);
    lock.lock();
    fetching_ = false;
    if (status == RIG_UNPLUGGED) {
        unplugged_ = true;
        running_ = false;
    } else if (status == RIG_OK && running_) {
        accept(std::move(packet), motherboard_.time_settings() != time_settings_);
        time_settings_ = settings_before;
    }
    changed_.notify_all();
}

/* An N210 streams on while its socket drops packets. The others halt until the host notices. */
void Receiver::accept(Packet packet, bool time_was_set)
{
    if (flowing_ && packet.ticks != next_ticks_ && !time_was_set) {
        packets_.push_back({Metadata::ERROR_CODE_OVERFLOW, next_ticks_, 0, {}});
        if (motherboard_.model.kind != Kind::N210) {
            start_ticks_ = HALTED;
            flowing_ = false;
        }
    }
    next_ticks_ = packet.ticks + packet_samples_;
    if (!flowing_ && next_ticks_ <= start_ticks_)
        return;
    if (!flowing_)
        packet.taken = (int)std::max<int64_t>(start_ticks_ - packet.ticks, 0);
    flowing_ = true;
    start_ticks_ = INT64_MIN;
    droop_.apply(packet.samples.data(), packet_samples_, chains_);
    packets_.push_back(std::move(packet));
}

bool Receiver::serve_usb()
{
    Lock lock(lock_);
    if (running_ && (int)packets_.size() < std::max(usb_frames_ / chains_, 1))
        fetch(lock, USB_TURN_S);
    else
        changed_.wait_for(lock, std::chrono::duration<double>(USB_TURN_S));
    return running_;
}

bool Receiver::await_packet(Lock &lock, double timeout_s)
{
    const double give_up_at_s = wall_time_s() + timeout_s;
    while (packets_.empty()) {
        if (unplugged_ && motherboard_.is_usb())
            motherboard_.reach();
        const double left_s = std::max(give_up_at_s - wall_time_s(), 0.0);
        if (running_ && !motherboard_.is_usb())
            fetch(lock, left_s);
        else
            changed_.wait_for(lock, std::chrono::duration<double>(left_s));
        if (wall_time_s() >= give_up_at_s)
            break;
    }
    return !packets_.empty();
}

void Receiver::recover_from_overflow()
{
    const Kind kind = motherboard_.model.kind;
    UHD_LOG_FASTPATH(kind == Kind::N210 ? "D" : "O")
    if (start_ticks_ != HALTED)
        return;
    double pause_s = chains_ > 1 ? B210_PAIR_RESTART_S : 0;
    if (kind == Kind::X310)
        pause_s = X310_RESTART_S;
    start_ticks_ = motherboard_.now_ticks() + std::llround(pause_s * motherboard_.rate_hz());
}

/* Moves samples from the oldest packet to the buffers, which already hold `done`. */
size_t Receiver::take(const uhd::rx_streamer::buffs_type &buffers, size_t done, size_t count)
{
    Packet &packet = packets_.front();
    count = std::min(count, (size_t)(packet_samples_ - packet.taken));
    const size_t stride = (size_t)2 * chains_;
    for (int chain = 0; chain < chains_; chain++) {
        const int16_t *codes = packet.samples.data() + packet.taken * stride + 2 * chain;
        for (size_t i = 0; i < 2 * count; i++) {
            const int16_t code = codes[i / 2 * stride + i % 2];
            if (floats_)
                static_cast<float *>(buffers[chain])[2 * done + i] = code * (1.0F / INT16_MAX);
            else
                static_cast<int16_t *>(buffers[chain])[2 * done + i] = code;
        }
    }
    packet.taken += (int)count;
    return count;
}

/* An error that follows some samples is kept for the next call. The timeout is for each packet. */
size_t Receiver::receive(const uhd::rx_streamer::buffs_type &buffers, size_t count,
                         Metadata &metadata, double timeout_s, bool one_packet)
{
    metadata.reset();
    metadata.error_code = Metadata::ERROR_CODE_TIMEOUT;
    Lock lock(lock_);
    size_t done = 0;
    while (done < count && !(done && one_packet) && await_packet(lock, timeout_s)) {
        const Packet &packet = packets_.front();
        const Error error = packet.error;
        if (done && error != Metadata::ERROR_CODE_NONE)
            break;
        if (!done) {
            metadata.error_code = error;
            metadata.has_time_spec = true;
            metadata.time_spec =
                uhd::time_spec_t::from_ticks(packet.ticks + packet.taken, motherboard_.rate_hz());
        }
        if (error != Metadata::ERROR_CODE_NONE) {
            packets_.pop_front();
            if (error == Metadata::ERROR_CODE_OVERFLOW)
                recover_from_overflow();
            break;
        }
        done += take(buffers, done, count - done);
        metadata.more_fragments = packet.taken < packet_samples_;
        if (!metadata.more_fragments)
            packets_.pop_front();
    }
    changed_.notify_all();
    return done;
}

} // namespace usrp_rig
