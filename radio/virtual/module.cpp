// The SoapySDR module driver=harqsim, which wraps the virtual radio's C interface.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <cmath>
#include <memory>
#include <stdexcept>

extern "C" {
#include "radio/virtual/device.h"
}

namespace
{

using Names = std::vector<std::string>;
using SoapySDR::ArgInfo;
using SoapySDR::ArgInfoList;
using SoapySDR::Kwargs;
using SoapySDR::Range;
using SoapySDR::RangeList;
using SoapySDR::Stream;

Names formatNames()
{
    return {SOAPY_SDR_CF32, SOAPY_SDR_CS16, SOAPY_SDR_CS8}; // in the order of hl_sim_format
}

int indexOf(const Names &names, const std::string &name, const std::string &what)
{
    const auto found = std::find(names.begin(), names.end(), name);
    if (found != names.end())
        return static_cast<int>(found - names.begin());
    std::string message = "harqsim has no " + what + " '" + name + "'; use one of:";
    for (const auto &known : names)
        message += " " + known;
    throw std::invalid_argument(message);
}

int chainIndex(size_t channel)
{
    return static_cast<int>(std::min<size_t>(channel, INT16_MAX));
}

Names namesIn(const char *const *list)
{
    Names names;
    while (list != nullptr && *list != nullptr)
        names.emplace_back(*list++);
    return names;
}

constexpr hl_sim_owner wholeDevice{HL_SIM_OF_DEVICE, 0};

hl_sim_owner ownerOf(int direction, size_t channel)
{
    return {direction == SOAPY_SDR_RX ? HL_SIM_OF_RX : HL_SIM_OF_TX, chainIndex(channel)};
}

ArgInfo describe(const hl_sim_entry &entry)
{
    ArgInfo info;
    info.key = info.name = entry.key;
    info.value = entry.value;
    info.units = entry.units != nullptr ? entry.units : "";
    info.type = static_cast<ArgInfo::Type>(entry.type);
    // SoapySDR's C API counts the names, so options without them would vanish there.
    info.options = info.optionNames = namesIn(entry.options);
    return info;
}

class VirtualRadio : public SoapySDR::Device
{
  public:
    explicit VirtualRadio(const Kwargs &args) : device(nullptr, hl_sim_close)
    {
        std::vector<hl_sim_argument> arguments;
        for (const auto &pair : args)
            arguments.push_back({pair.first.c_str(), pair.second.c_str()});
        hl_error error{};
        device.reset(hl_sim_open(arguments.data(), static_cast<int>(arguments.size()), &error));
        check(device != nullptr, error);
        personality = hl_sim_personality_of(device.get());
    }

    std::string getDriverKey() const override
    {
        return personality->driver_key;
    }

    std::string getHardwareKey() const override
    {
        return personality->hardware_key;
    }

    Kwargs getHardwareInfo() const override
    {
        Kwargs info{{"harqsim", HL_VERSION}};
        for (const char *key : {"air", "node", "side", "clock", "personality", "channel"})
            info[key] = readSetting(key);
        return info;
    }

    size_t getNumChannels(int /*direction*/) const override
    {
        return static_cast<size_t>(hl_sim_chain_count(device.get()));
    }

    bool getFullDuplex(int /*direction*/, size_t /*channel*/) const override
    {
        return !has(HL_SIM_HALF_DUPLEX);
    }

    Names getStreamFormats(int /*direction*/, size_t /*channel*/) const override
    {
        return formatNames();
    }

    std::string getNativeStreamFormat(int direction, size_t /*channel*/,
                                      double &fullScale) const override
    {
        fullScale = traits(direction).full_scale;
        return formatNames()[personality->native_format];
    }

    ArgInfoList getStreamArgsInfo(int direction, size_t channel) const override
    {
        return describeAll(HL_SIM_STREAM_ARGUMENT, ownerOf(direction, channel));
    }

    Stream *setupStream(int direction, const std::string &format,
                        const std::vector<size_t> &channels, const Kwargs &args) override
    {
        std::vector<int> chains(std::max<size_t>(channels.size(), 1));
        std::transform(channels.begin(), channels.end(), chains.begin(), chainIndex);
        int &handle = handles[direction == SOAPY_SDR_RX ? HL_SIM_RX : HL_SIM_TX];
        const auto known = static_cast<hl_sim_format>(indexOf(formatNames(), format, "format"));
        hl_error error{};
        call(hl_sim_setup_stream, handle, known, chains.data(), static_cast<int>(chains.size()));
        for (const auto &pair : args)
            if (!hl_sim_stream_argument(device.get(), handle,
                                        {pair.first.c_str(), pair.second.c_str()}, &error)) {
                hl_sim_close_stream(device.get(), handle);
                check(false, error);
            }
        return reinterpret_cast<Stream *>(&handle);
    }

    void closeStream(Stream *stream) override
    {
        hl_sim_close_stream(device.get(), directionOf(stream));
    }

    size_t getStreamMTU(Stream *stream) const override
    {
        return static_cast<size_t>(hl_sim_mtu(device.get(), directionOf(stream)));
    }

    int activateStream(Stream *stream, int flags, long long timeNs, size_t numElems) override
    {
        return hl_sim_activate(device.get(), directionOf(stream), {flags, timeNs}, numElems);
    }

    int deactivateStream(Stream *stream, int flags, long long /*timeNs*/) override
    {
        return flags != 0 ? SOAPY_SDR_NOT_SUPPORTED
                          : hl_sim_deactivate(device.get(), directionOf(stream));
    }

    int readStream(Stream *stream, void *const *buffs, size_t numElems, int &flags,
                   long long &timeNs, long timeoutUs) override
    {
        if (directionOf(stream) != HL_SIM_RX)
            return SOAPY_SDR_NOT_SUPPORTED;
        hl_sim_stamp stamp{flags, timeNs};
        const int result = hl_sim_read(device.get(), buffs, numElems, &stamp, timeoutUs);
        flags = stamp.flags;
        timeNs = stamp.time_ns;
        return result;
    }

    int writeStream(Stream *stream, const void *const *buffs, size_t numElems, int &flags,
                    long long timeNs, long timeoutUs) override
    {
        if (directionOf(stream) != HL_SIM_TX)
            return SOAPY_SDR_NOT_SUPPORTED;
        hl_sim_stamp stamp{flags, timeNs};
        const int result = hl_sim_write(device.get(), buffs, numElems, &stamp, timeoutUs);
        flags = stamp.flags;
        return result;
    }

    int readStreamStatus(Stream *stream, size_t & /*chanMask*/, int &flags, long long &timeNs,
                         long timeoutUs) override
    {
        hl_sim_stamp stamp{flags, timeNs};
        const int result = hl_sim_read_status(device.get(), directionOf(stream), &stamp, timeoutUs);
        flags = stamp.flags;
        timeNs = stamp.time_ns;
        return result;
    }

    Names listAntennas(int direction, size_t /*channel*/) const override
    {
        Names names(static_cast<size_t>(hl_sim_port_count(&traits(direction))));
        for (size_t port = 0; port < names.size(); port++)
            names[port] = traits(direction).ports[port].name;
        return names;
    }

    void setAntenna(int direction, size_t channel, const std::string &name) override
    {
        set(HL_SIM_PORT, direction, channel,
            indexOf(listAntennas(direction, channel), name, "antenna"));
    }

    std::string getAntenna(int direction, size_t channel) const override
    {
        return traits(direction).ports[std::lround(get(HL_SIM_PORT, direction, channel))].name;
    }

    Names listGains(int direction, size_t /*channel*/) const override
    {
        Names names(static_cast<size_t>(hl_sim_gain_count(&traits(direction))));
        for (size_t stage = 0; stage < names.size(); stage++)
            names[stage] = traits(direction).gains[stage].name;
        return names;
    }

    bool hasGainMode(int direction, size_t /*channel*/) const override
    {
        return direction == SOAPY_SDR_RX && has(HL_SIM_AGC_AT_OPEN);
    }

    void setGainMode(int direction, size_t channel, bool automatic) override
    {
        set(HL_SIM_AGC, direction, channel, automatic ? 1 : 0);
    }

    bool getGainMode(int direction, size_t channel) const override
    {
        return get(HL_SIM_AGC, direction, channel) != 0;
    }

    void setGain(int direction, size_t channel, double value) override
    {
        set(HL_SIM_OVERALL_GAIN_DB, direction, channel, value);
    }

    void setGain(int direction, size_t channel, const std::string &name, double value) override
    {
        set(HL_SIM_STAGE_GAIN_DB, direction, channel, value, stageOf(direction, name));
    }

    double getGain(int direction, size_t channel) const override
    {
        return get(HL_SIM_OVERALL_GAIN_DB, direction, channel);
    }

    double getGain(int direction, size_t channel, const std::string &name) const override
    {
        return get(HL_SIM_STAGE_GAIN_DB, direction, channel, stageOf(direction, name));
    }

    Range getGainRange(int direction, size_t /*channel*/) const override
    {
        return listOf(hl_sim_overall_gain_range(&traits(direction))).front();
    }

    Range getGainRange(int direction, size_t /*channel*/, const std::string &name) const override
    {
        const hl_sim_gain &gain = traits(direction).gains[stageOf(direction, name)];
        return {gain.low_db, gain.high_db, gain.step_db};
    }

    Names listFrequencies(int /*direction*/, size_t /*channel*/) const override
    {
        return has(HL_SIM_DIGITAL_MIXERS) ? Names{"RF", "BB"} : Names{"RF"};
    }

    void setFrequency(int direction, size_t channel, double frequency, const Kwargs &args) override
    {
        if (has(HL_SIM_DIGITAL_MIXERS))
            set(HL_SIM_OVERALL_FREQUENCY_HZ, direction, channel, frequency);
        else
            Device::setFrequency(direction, channel, frequency, args);
    }

    void setFrequency(int direction, size_t channel, const std::string &name, double frequency,
                      const Kwargs & /*args*/) override
    {
        if (has(HL_SIM_DIGITAL_MIXERS))
            indexOf(listFrequencies(direction, channel), name, "frequency component");
        if (name == "RF" || name == "BB")
            set(name == "RF" ? HL_SIM_FREQUENCY_HZ : HL_SIM_MIXER_HZ, direction, channel,
                frequency);
    }

    double getFrequency(int direction, size_t channel) const override
    {
        return get(HL_SIM_OVERALL_FREQUENCY_HZ, direction, channel);
    }

    double getFrequency(int direction, size_t channel, const std::string &name) const override
    {
        if (name == "BB")
            return get(HL_SIM_MIXER_HZ, direction, channel);
        return name == "RF" ? get(HL_SIM_FREQUENCY_HZ, direction, channel) : 0;
    }

    RangeList getFrequencyRange(int /*direction*/, size_t /*channel*/) const override
    {
        return listOf(personality->frequency_hz);
    }

    RangeList getFrequencyRange(int /*direction*/, size_t /*channel*/,
                                const std::string &name) const override
    {
        if (name == "BB" && has(HL_SIM_DIGITAL_MIXERS))
            return listOf({-HL_SIM_MAX_MIXER_HZ, HL_SIM_MAX_MIXER_HZ});
        return name == "RF" ? listOf(personality->frequency_hz) : RangeList{};
    }

    void setSampleRate(int direction, size_t channel, double rate) override
    {
        set(HL_SIM_RATE_HZ, direction, channel, rate);
    }

    double getSampleRate(int direction, size_t channel) const override
    {
        return get(HL_SIM_RATE_HZ, direction, channel);
    }

    RangeList getSampleRateRange(int /*direction*/, size_t /*channel*/) const override
    {
        if (personality->master_clock_hz > 0)
            return dividedRates();
        if (!has(HL_SIM_LISTS_WHOLE_MEGAHERTZ))
            return listOf(personality->rate_hz);
        RangeList rates;
        for (int megahertz = 1; megahertz <= 20; megahertz++)
            rates.emplace_back(megahertz * 1e6, megahertz * 1e6);
        return rates;
    }

    double getMasterClockRate() const override
    {
        return personality->master_clock_hz;
    }

    void setBandwidth(int direction, size_t channel, double bandwidth) override
    {
        set(HL_SIM_FILTER_HZ, direction, channel, bandwidth);
    }

    double getBandwidth(int direction, size_t channel) const override
    {
        return get(HL_SIM_FILTER_HZ, direction, channel);
    }

    RangeList getBandwidthRange(int direction, size_t /*channel*/) const override
    {
        return listOf(traits(direction).filter_hz);
    }

    Names listClockSources() const override
    {
        return namesIn(personality->catalogue->sources[HL_SIM_CLOCK_SOURCE]);
    }

    void setClockSource(const std::string &source) override
    {
        setSource(HL_SIM_CLOCK_SOURCE, source, "clock source");
    }

    std::string getClockSource() const override
    {
        return hl_sim_source(device.get(), HL_SIM_CLOCK_SOURCE);
    }

    Names listTimeSources() const override
    {
        return namesIn(personality->catalogue->sources[HL_SIM_TIME_SOURCE]);
    }

    void setTimeSource(const std::string &source) override
    {
        setSource(HL_SIM_TIME_SOURCE, source, "time source");
    }

    std::string getTimeSource() const override
    {
        return hl_sim_source(device.get(), HL_SIM_TIME_SOURCE);
    }

    bool hasHardwareTime(const std::string &what) const override
    {
        return what.empty() ? has(HL_SIM_TIMESTAMPS) : what == "PPS" && hasPulses();
    }

    long long getHardwareTime(const std::string &what) const override
    {
        return what == "PPS" && hasPulses() ? hl_sim_last_pulse_ns(device.get())
                                            : hl_sim_hardware_time_ns(device.get());
    }

    void setHardwareTime(long long timeNs, const std::string &what) override
    {
        if (what == "PPS" && hasPulses())
            hl_sim_set_time_at_next_pulse(device.get(), timeNs);
        else if (what == "UNKNOWN_PPS" && hasPulses())
            call(hl_sim_set_time_at_last_pulse, timeNs);
        else
            hl_sim_set_hardware_time(device.get(), timeNs);
    }

    using Device::readSensor;

    Names listSensors() const override
    {
        return keysOf(HL_SIM_SENSOR, wholeDevice);
    }

    ArgInfo getSensorInfo(const std::string &key) const override
    {
        return describe(entryOf(HL_SIM_SENSOR, wholeDevice, key));
    }

    std::string readSensor(const std::string &key) const override
    {
        return readEntry(HL_SIM_SENSOR, wholeDevice, key);
    }

    Names listSensors(int direction, size_t channel) const override
    {
        return keysOf(HL_SIM_SENSOR, ownerOf(direction, channel));
    }

    ArgInfo getSensorInfo(int direction, size_t channel, const std::string &key) const override
    {
        return describe(entryOf(HL_SIM_SENSOR, ownerOf(direction, channel), key));
    }

    std::string readSensor(int direction, size_t channel, const std::string &key) const override
    {
        return readEntry(HL_SIM_SENSOR, ownerOf(direction, channel), key);
    }

    using Device::readSetting;
    using Device::writeSetting;

    ArgInfoList getSettingInfo() const override
    {
        ArgInfoList settings = describeAll(HL_SIM_SETTING, wholeDevice);
        const char *help = nullptr;
        for (int index = 0; const char *key = hl_sim_setting_at(index, &help); index++) {
            ArgInfo setting;
            setting.key = setting.name = key;
            setting.description = help;
            setting.type = ArgInfo::STRING;
            setting.value = readSetting(key);
            settings.push_back(setting);
        }
        return settings;
    }

    void writeSetting(const std::string &key, const std::string &value) override
    {
        if (isDriverSetting(key))
            writeEntry(wholeDevice, key, value);
        else
            call(hl_sim_write_setting, key.c_str(), value.c_str());
    }

    std::string readSetting(const std::string &key) const override
    {
        if (isDriverSetting(key))
            return readEntry(HL_SIM_SETTING, wholeDevice, key);
        char value[128];
        call(hl_sim_read_setting, key.c_str(), value, sizeof value);
        return value;
    }

    ArgInfoList getSettingInfo(int direction, size_t channel) const override
    {
        return describeAll(HL_SIM_SETTING, ownerOf(direction, channel));
    }

    void writeSetting(int direction, size_t channel, const std::string &key,
                      const std::string &value) override
    {
        writeEntry(ownerOf(direction, channel), key, value);
    }

    std::string readSetting(int direction, size_t channel, const std::string &key) const override
    {
        return readEntry(HL_SIM_SETTING, ownerOf(direction, channel), key);
    }

  private:
    static void check(bool succeeded, const hl_error &error)
    {
        if (!succeeded)
            throw std::runtime_error(error.text);
    }

    // Calls a function of the C interface that can fail, and throws its error.
    template <typename Function, typename... Arguments>
    void call(Function function, Arguments... arguments) const
    {
        hl_error error{};
        check(function(device.get(), arguments..., &error), error);
    }

    static int directionOf(Stream *stream)
    {
        return *reinterpret_cast<int *>(stream);
    }

    static RangeList listOf(hl_sim_range range)
    {
        return {Range(range.low, range.high)};
    }

    bool has(hl_sim_quirks quirk) const
    {
        return (personality->quirks & quirk) != 0;
    }

    const hl_sim_chain_traits &traits(int direction) const
    {
        return personality->direction[direction == SOAPY_SDR_RX ? HL_SIM_RX : HL_SIM_TX];
    }

    std::vector<const hl_sim_entry *> entriesOf(hl_sim_entry_kind kind, hl_sim_owner owner) const
    {
        std::vector<const hl_sim_entry *> entries;
        for (const hl_sim_entry &entry : personality->catalogue->entries)
            if (entry.kind == kind && (entry.owners & owner.of) != 0)
                entries.push_back(&entry);
        return entries;
    }

    Names keysOf(hl_sim_entry_kind kind, hl_sim_owner owner) const
    {
        Names keys;
        for (const hl_sim_entry *entry : entriesOf(kind, owner))
            keys.emplace_back(entry->key);
        return keys;
    }

    ArgInfoList describeAll(hl_sim_entry_kind kind, hl_sim_owner owner) const
    {
        ArgInfoList infos;
        for (const hl_sim_entry *entry : entriesOf(kind, owner))
            infos.push_back(describe(*entry));
        return infos;
    }

    const hl_sim_entry &entryOf(hl_sim_entry_kind kind, hl_sim_owner owner,
                                const std::string &key) const
    {
        const int index =
            indexOf(keysOf(kind, owner), key, kind == HL_SIM_SENSOR ? "sensor" : "setting");
        return *entriesOf(kind, owner)[static_cast<size_t>(index)];
    }

    bool isDriverSetting(const std::string &key) const
    {
        const Names keys = keysOf(HL_SIM_SETTING, wholeDevice);
        return std::find(keys.begin(), keys.end(), key) != keys.end();
    }

    std::string readEntry(hl_sim_entry_kind kind, hl_sim_owner owner, const std::string &key) const
    {
        char value[128];
        call(hl_sim_read_entry, owner, &entryOf(kind, owner, key), value, sizeof value);
        return value;
    }

    void writeEntry(hl_sim_owner owner, const std::string &key, const std::string &value)
    {
        call(hl_sim_write_entry, owner, &entryOf(HL_SIM_SETTING, owner, key), value.c_str());
    }

    bool hasPulses() const
    {
        return personality->catalogue->sources[HL_SIM_TIME_SOURCE] != nullptr;
    }

    // A real module without sources inherits SoapySDR's setter, which accepts any name.
    void setSource(hl_sim_source_kind kind, const std::string &name, const std::string &what)
    {
        const Names names = namesIn(personality->catalogue->sources[kind]);
        if (!names.empty())
            call(hl_sim_set_source, kind, indexOf(names, name, what));
    }

    RangeList dividedRates() const
    {
        const hl_sim_range divisors = hl_sim_divisor_range(personality);
        RangeList rates;
        for (auto divisor = static_cast<int>(divisors.high); divisor >= divisors.low; divisor--) {
            const double rate = personality->master_clock_hz / divisor;
            if (hl_sim_has_divisor(personality, divisor))
                rates.emplace_back(rate, rate);
        }
        return rates;
    }

    int stageOf(int direction, const std::string &name) const
    {
        return indexOf(listGains(direction, 0), name, "gain");
    }

    void set(hl_sim_quantity quantity, int direction, size_t channel, double value, int stage = 0)
    {
        call(hl_sim_set, hl_sim_control{quantity, direction, chainIndex(channel), stage}, value);
    }

    double get(hl_sim_quantity quantity, int direction, size_t channel, int stage = 0) const
    {
        const double value =
            hl_sim_get(device.get(), {quantity, direction, chainIndex(channel), stage});
        if (std::isnan(value))
            throw std::out_of_range("harqsim has no channel " + std::to_string(channel));
        return value;
    }

    std::unique_ptr<hl_sim_device, void (*)(hl_sim_device *)> device;
    const hl_sim_personality *personality = nullptr;
    int handles[HL_SIM_DIRECTIONS] = {HL_SIM_TX, HL_SIM_RX};
};

// SoapySDR shares one device among callers with equal results, so every argument is echoed.
SoapySDR::KwargsList find(const Kwargs &args)
{
    if (!args.empty() && args.count("driver") == 0)
        return {};
    Kwargs found = args;
    const std::string air = found.emplace("air", "default").first->second;
    const std::string node = args.count("node") != 0 ? args.at("node") : "";
    if (hl_sim_is_away(air.c_str(), node.c_str()))
        return {};
    found["label"] = "harqlink virtual radio" + (node.empty() ? "" : " " + node);
    return {found};
}

SoapySDR::Device *make(const Kwargs &args)
{
    return new VirtualRadio(args);
}

// NOLINTNEXTLINE(cert-err58-cpp): SoapySDR registers a module only through a static object.
const SoapySDR::Registry registration("harqsim", find, make, SOAPY_SDR_ABI_VERSION);

} // namespace
