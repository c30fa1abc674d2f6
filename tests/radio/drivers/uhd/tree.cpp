/* Lays out the properties that multi_usrp and SoapyUHD look for, and ties them to the board. */
#include "tests/radio/drivers/uhd/tree.h"

#include <uhd/types/sensors.hpp>
#include <uhd/usrp/mboard_eeprom.hpp>
#include <uhd/usrp/subdev_spec.hpp>

#include <cmath>
#include <complex>

namespace usrp_rig
{
namespace
{

using Names = std::vector<std::string>;
using uhd::fs_path;
using uhd::meta_range_t;
using uhd::sensor_value_t;

struct Builder {
    uhd::property_tree &tree; /* of the one motherboard */
    Motherboard *motherboard;
    SignalPath *path;
    const Model &model;
};

/* A B210's chains are two front ends in slot A. The others have a daughterboard for each. */
uhd::usrp::subdev_spec_pair_t place_of(const Model &model, int chain)
{
    const char *letter = chain ? "B" : "A";
    if (model.kind == Kind::B210)
        return {"A", letter};
    return {letter, "0"};
}

void add_lock_sensor(const Builder &b, const fs_path &at, const char *name,
                     const std::function<bool()> &is_locked)
{
    b.tree.create<sensor_value_t>(at).set_publisher(
        [=] { return sensor_value_t(name, is_locked(), "locked", "unlocked"); });
}

void add_clock(const Builder &b)
{
    SignalPath *path = b.path;
    b.tree.create<double>("tick_rate")
        .set_coercer([=](double clock_hz) { return path->set_master_clock(clock_hz); })
        .set_publisher([=] { return path->master_clock_hz(); });
    if (b.model.kind == Kind::B210)
        b.tree.create<bool>("auto_tick_rate")
            .set(path->clock_is_automatic)
            .add_coerced_subscriber([=](bool automatic) { path->clock_is_automatic = automatic; });
}

void add_time(const Builder &b, const uhd::device_addr_t &arguments)
{
    Motherboard *board = b.motherboard;
    b.tree.create<uhd::time_spec_t>("time/now")
        .set_publisher([=] { return board->time_now(); })
        .add_coerced_subscriber([=](const uhd::time_spec_t &time) { board->set_time_now(time); });
    b.tree.create<uhd::time_spec_t>("time/pps")
        .set_publisher([=] { return board->time_last_pps(); })
        .add_coerced_subscriber(
            [=](const uhd::time_spec_t &time) { board->set_time_next_pps(time); });

    /* Only an X310 takes its sources from the device's arguments. */
    const uhd::device_addr_t given = b.model.kind == Kind::X310 ? arguments : uhd::device_addr_t();
    b.tree.create<Names>("clock_source/options").set(b.model.clock_sources);
    b.tree.create<std::string>("clock_source/value")
        .set_coercer([=](const std::string &source) {
            board->set_clock_source(source);
            return source;
        })
        .set(given.get("clock_source", "internal"));
    b.tree.create<Names>("time_source/options").set(b.model.time_sources);
    b.tree.create<std::string>("time_source/value")
        .set_coercer([=](const std::string &source) {
            board->set_time_source(source);
            return source;
        })
        .set(given.get("time_source", b.model.kind == Kind::N210 ? "none" : "internal"));

    if (b.model.kind == Kind::N210)
        add_lock_sensor(b, "sensors/mimo_locked", "MIMO", [] { return false; });
    add_lock_sensor(b, "sensors/ref_locked", "Ref", [=] { return board->reference_is_locked(); });
}

void add_dsp(const Builder &b, rig_direction direction, int chain)
{
    SignalPath *path = b.path;
    const Kind kind = b.model.kind;
    const fs_path dsp = fs_path(std::string(name_of(direction)) + "_dsps") / (size_t)chain;
    b.tree.create<meta_range_t>(dsp / "rate/range").set_publisher([=] {
        return host_rates(kind, path->master_clock_hz());
    });
    b.tree.create<double>(dsp / "rate/value")
        .set_coercer([=](double rate_hz) { return path->set_rate(direction, chain, rate_hz); })
        .set_publisher([=] { return path->rate_hz(direction, chain); });
    b.tree.create<meta_range_t>(dsp / "freq/range").set_publisher([=] {
        const double clock_hz = path->master_clock_hz();
        return meta_range_t(-clock_hz / 2, clock_hz / 2, std::ldexp(clock_hz, -32));
    });
    b.tree.create<double>(dsp / "freq/value")
        .set_coercer(
            [=](double offset_hz) { return path->set_cordic(direction, chain, offset_hz); })
        .set(0);
}

void add_gains(const Builder &b, rig_direction direction, int chain, const fs_path &front_end)
{
    SignalPath *path = b.path;
    const fs_path codec =
        fs_path(std::string(name_of(direction)) + "_codecs") / place_of(b.model, chain).db_name;
    if (!b.tree.exists(codec))
        b.tree.create<int>(codec / "gains");
    for (const GainStage &stage : b.model.sides[direction].gains) {
        const fs_path at = (stage.in_converter ? codec : front_end) / "gains" / stage.name;
        b.tree.create<meta_range_t>(at / "range").set({0, stage.max_db, stage.step_db});
        b.tree.create<double>(at / "value")
            .set_coercer(
                [=](double gain_db) { return path->set_gain(direction, chain, stage, gain_db); })
            .set(0);
    }
}

/* The corrections can be set but do nothing. SoapyUHD cannot find those of an X310. */
void add_corrections(const Builder &b, rig_direction direction, const fs_path &front_end)
{
    if (b.model.kind == Kind::N210) {
        const fs_path at = fs_path(std::string(name_of(direction)) + "_frontends") / "A";
        b.tree.create<std::complex<double>>(at / "dc_offset/value").set(0);
        b.tree.create<std::complex<double>>(at / "iq_balance/value").set(0);
        if (direction == RIG_RX)
            b.tree.create<bool>(at / "dc_offset/enable").set(true);
    } else if (b.model.kind == Kind::B210 && direction == RIG_RX) {
        b.tree.create<bool>(front_end / "dc_offset/enable").set(true);
        b.tree.create<bool>(front_end / "iq_balance/enable").set(true);
        b.tree.create<bool>(front_end / "gain/agc/enable").set(false);
    }
}

void add_front_end(const Builder &b, rig_direction direction, int chain)
{
    SignalPath *path = b.path;
    const Model &model = b.model;
    const Side &side = model.sides[direction];
    const bool is_b210 = model.kind == Kind::B210;
    const uhd::usrp::subdev_spec_pair_t place = place_of(model, chain);
    const fs_path at = fs_path("dboards") / place.db_name /
                       (std::string(name_of(direction)) + "_frontends") / place.sd_name;
    b.tree.create<std::string>(at / "name")
        .set(side.name + (is_b210 ? std::to_string(2 - chain) : ""));

    b.tree.create<meta_range_t>(at / "freq/range").set({model.lowest_hz, model.highest_hz});
    b.tree.create<double>(at / "freq/value")
        .set_coercer([=](double lo_hz) { return path->set_lo(direction, chain, lo_hz); })
        .set_publisher([=] { return path->lo_hz(direction, chain); });
    b.tree.create<meta_range_t>(at / "bandwidth/range")
        .set({is_b210 ? 200e3 : model.widest_filter_hz, model.widest_filter_hz});
    b.tree.create<double>(at / "bandwidth/value")
        .set_coercer([=](double width_hz) { return path->set_filter(direction, width_hz); })
        .set(model.widest_filter_hz);
    b.tree.create<Names>(at / "antenna/options").set(side.ports);
    b.tree.create<std::string>(at / "antenna/value")
        .add_coerced_subscriber(
            [=](const std::string &port) { path->set_port(direction, chain, port); })
        .set(side.first_port);

    if (is_b210)
        b.tree.create<sensor_value_t>(at / "sensors/temp").set({"temp", 40.0, "C"});
    if (is_b210 && direction == RIG_RX)
        b.tree.create<sensor_value_t>(at / "sensors/rssi").set({"RSSI", -50.0, "dB"});
    add_lock_sensor(b, at / "sensors/lo_locked", "LO", [] { return true; });
    add_gains(b, direction, chain, at);
    add_corrections(b, direction, at);
}

} // namespace

uhd::property_tree::sptr make_tree(Motherboard &motherboard, SignalPath &path,
                                   const uhd::device_addr_t &arguments)
{
    uhd::property_tree::sptr root = uhd::property_tree::make();
    uhd::property_tree::sptr tree = root->subtree("/mboards/0");
    const Builder b{*tree, &motherboard, &path, motherboard.model};
    uhd::usrp::mboard_eeprom_t eeprom;
    eeprom["name"] = "";
    eeprom["serial"] = SERIAL;
    root->create<std::string>("/name").set(b.model.name);
    tree->create<std::string>("name").set(b.model.name);
    tree->create<uhd::usrp::mboard_eeprom_t>("eeprom").set(eeprom);
    tree->create<double>("link_max_rate").set(b.model.link_bytes_per_s);
    add_clock(b);
    add_time(b, arguments);
    for (rig_direction direction : DIRECTIONS) {
        uhd::usrp::subdev_spec_t places;
        for (int chain = 0; chain < b.model.chains; chain++) {
            places.push_back(place_of(b.model, chain));
            add_dsp(b, direction, chain);
            add_front_end(b, direction, chain);
        }
        tree->create<uhd::usrp::subdev_spec_t>(std::string(name_of(direction)) + "_subdev_spec")
            .set(places);
    }
    return root;
}

} // namespace usrp_rig
