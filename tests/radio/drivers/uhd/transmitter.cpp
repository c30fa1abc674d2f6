/*
 * Plays packets as the FPGA does. Only the first packet of a burst has its time looked at: the
 * rest follow on, whatever they are stamped. The writer's own thread submits them, as in UHD.
 */
#include "tests/radio/drivers/uhd/transmitter.h"

#include <uhd/exception.hpp>
#include <uhd/utils/log.hpp>

#include <algorithm>
#include <cmath>

namespace usrp_rig
{

using Async = uhd::async_metadata_t;

constexpr int USB_FRAMES = 16;
constexpr size_t MOST_REPORTS = 1000;
constexpr double POLL_S = 0.0005, UNTIMED_DELAY_S = 0.001;
/* Of full scale. Users call the leak strong, but no measurement of it was found. */
constexpr float CARRIER_LEAK = 0.05F;

Transmitter::Transmitter(Motherboard &motherboard, const SignalPath &path,
                         const uhd::device_addr_t &arguments)
    : motherboard_(motherboard), path_(path),
      usb_frames_(arguments.cast<int>("num_send_frames", USB_FRAMES))
{
}

void Transmitter::open(const uhd::stream_args_t &stream, unsigned chain_mask, const Droop &droop)
{
    const std::string policy = stream.args.get("underflow_policy", "next_packet");
    const bool heeds_policy = motherboard_.model.kind != Kind::X310;
    if (heeds_policy && policy != "next_packet" && policy != "next_burst")
        throw uhd::value_error("there is no underflow policy called " + policy);
    std::lock_guard<std::mutex> guard(lock_);
    drops_whole_burst_ = heeds_policy && policy == "next_burst";
    chains_ = (int)stream.channels.size();
    floats_ = stream.cpu_format == "fc32";
    droop_ = droop;
    packet_.resize((size_t)2 * chains_ * motherboard_.model.packet_samples);
    queued_.clear();
    next_ticks_ = usb_ticks_ = motherboard_.now_ticks();
    rig_start(motherboard_.board(), RIG_TX, chain_mask);
}

void Transmitter::close()
{
    std::lock_guard<std::mutex> guard(lock_);
    state_ = State::IDLE;
    rig_stop(motherboard_.board(), RIG_TX);
}

void Transmitter::serve_usb()
{
    usb_ticks_ = motherboard_.now_ticks();
}

/* The board's time as far as the host has heard of it. */
int64_t Transmitter::noticed_ticks()
{
    return motherboard_.is_usb() ? usb_ticks_.load() : motherboard_.now_ticks();
}

/* What the board's memory cannot hold waits in USB frames. A network board has no more room. */
bool Transmitter::has_room()
{
    const int64_t ticks = noticed_ticks();
    while (!queued_.empty() && queued_.front().end_ticks <= ticks)
        queued_.pop_front();
    const Model &model = motherboard_.model;
    int memory_samples = model.tx_memory_samples / (motherboard_.is_usb() ? chains_ : 1);
    int frames = 0;
    for (const Queued &packet : queued_) {
        memory_samples -= packet.count;
        frames += memory_samples < 0 ? chains_ : 0;
    }
    return motherboard_.is_usb() ? frames + chains_ <= std::max(usb_frames_, chains_)
                                 : memory_samples >= model.packet_samples;
}

bool Transmitter::await_room(double timeout_s)
{
    const double give_up_at_s = wall_time_s() + timeout_s;
    while (!has_room()) {
        if (wall_time_s() >= give_up_at_s)
            return false;
        sleep_s(POLL_S);
    }
    return true;
}

void Transmitter::convert(const uhd::tx_streamer::buffs_type &buffers, size_t first, int count)
{
    const float leak = path_.carrier_leaks() ? CARRIER_LEAK * INT16_MAX : 0;
    for (int chain = 0; chain < chains_; chain++)
        for (int i = 0; i < 2 * count; i++) {
            const size_t at = 2 * first + i;
            float code = floats_ ? static_cast<const float *>(buffers[chain])[at] * INT16_MAX
                                 : (float)static_cast<const int16_t *>(buffers[chain])[at];
            code += i % 2 ? 0 : leak;
            packet_[(i / 2 * chains_ + chain) * 2 + i % 2] =
                (int16_t)std::min(std::max(code, (float)INT16_MIN), (float)INT16_MAX);
        }
}

/* Each chain reports for itself. */
void Transmitter::report(Event event, int64_t ticks)
{
    for (size_t chain = 0; chain < (size_t)chains_; chain++) {
        if (reports_.size() == MOST_REPORTS)
            reports_.pop_front();
        reports_.push_back({event, ticks, chain});
        if (event != Async::EVENT_CODE_BURST_ACK) {
            UHD_LOG_FASTPATH(event == Async::EVENT_CODE_TIME_ERROR ? "L" : "U")
        }
    }
}

void Transmitter::starve()
{
    rig_log(motherboard_.board(), "underflow");
    report(Async::EVENT_CODE_UNDERFLOW, next_ticks_);
    state_ = State::STARVED;
}

/* An error costs the next packet, or by the policy every packet up to the end of the burst. */
void Transmitter::drop(bool ends_burst)
{
    if (state_ == State::DROPPING)
        rig_log(motherboard_.board(), "drop");
    state_ = drops_whole_burst_ && !ends_burst ? State::DROPPING : State::IDLE;
}

/* Returns false if the board could not take the packet in time. */
bool Transmitter::play(int count, int64_t stamp_ticks, bool ends_burst, double timeout_s)
{
    rig_board *board = motherboard_.board();
    std::lock_guard<std::mutex> guard(lock_);
    const int64_t now_ticks = motherboard_.now_ticks();
    if (time_settings_ != motherboard_.time_settings() && state_ == State::IDLE) {
        time_settings_ = motherboard_.time_settings();
        next_ticks_ = now_ticks;
        queued_.clear();
    }
    if (state_ == State::STARVED || state_ == State::DROPPING) {
        drop(ends_burst);
        return true;
    }
    int64_t ticks = next_ticks_;
    if (state_ == State::IDLE && stamp_ticks != RIG_AT_ONCE)
        ticks = stamp_ticks;
    else if (state_ == State::IDLE)
        ticks = std::max<int64_t>(
            ticks, now_ticks + std::llround(UNTIMED_DELAY_S * motherboard_.rate_hz()));
    else if (stamp_ticks != RIG_AT_ONCE && stamp_ticks != ticks)
        rig_log(board, "ignored_stamp %lld", (long long)(stamp_ticks - ticks));

    /* A burst that should begin before the last one ends is late by the time that it is seen. */
    droop_.apply(packet_.data(), count, chains_);
    const rig_status status = ticks < next_ticks_
                                  ? RIG_LATE
                                  : rig_transmit(board, packet_.data(), count, ticks, timeout_s);
    if (status == RIG_TIMEOUT)
        return false;
    if (status == RIG_UNPLUGGED) {
        if (motherboard_.is_usb())
            motherboard_.reach();
        /* Datagrams are lost without a word, until the want of acknowledgements stops them. */
        queued_.push_back({INT64_MAX, count});
    } else if (status == RIG_LATE) {
        if (state_ == State::SENDING) {
            starve();
        } else {
            rig_log(board, "late");
            report(Async::EVENT_CODE_TIME_ERROR, std::max(now_ticks, next_ticks_));
        }
        drop(ends_burst);
    } else {
        next_ticks_ = ticks + count;
        queued_.push_back({next_ticks_, count});
        state_ = ends_burst ? State::IDLE : State::SENDING;
        if (ends_burst)
            report(Async::EVENT_CODE_BURST_ACK, next_ticks_);
    }
    return true;
}

/* UHD stamps every fragment of a stamped write, and sends an empty write as one zero. */
size_t Transmitter::send(const uhd::tx_streamer::buffs_type &buffers, size_t count,
                         const uhd::tx_metadata_t &metadata, double timeout_s)
{
    const int64_t first_ticks = metadata.time_spec.to_ticks(motherboard_.rate_hz());
    size_t done = 0;
    do {
        const int part = (int)std::min(count - done, (size_t)motherboard_.model.packet_samples);
        if (!await_room(timeout_s))
            break;
        std::fill_n(packet_.begin(), 2 * chains_, 0);
        convert(buffers, done, part);
        if (!play(std::max(part, 1),
                  metadata.has_time_spec ? first_ticks + (int64_t)done : RIG_AT_ONCE,
                  metadata.end_of_burst && done + part == count, timeout_s))
            break;
        done += part;
    } while (done < count);
    return done;
}

bool Transmitter::take_report(Async &report, double timeout_s)
{
    for (const double give_up_at_s = wall_time_s() + timeout_s;; sleep_s(POLL_S)) {
        std::lock_guard<std::mutex> guard(lock_);
        const int64_t ticks = noticed_ticks();
        if (state_ == State::SENDING && ticks > next_ticks_)
            starve();
        if (!reports_.empty() && reports_.front().ticks <= ticks) {
            const Report oldest = reports_.front();
            reports_.pop_front();
            report.channel = oldest.chain;
            report.event_code = oldest.event;
            report.has_time_spec = true;
            report.time_spec = uhd::time_spec_t::from_ticks(oldest.ticks, motherboard_.rate_hz());
            return true;
        }
        if (wall_time_s() >= give_up_at_s)
            return false;
    }
}

} // namespace usrp_rig
