/*
 * A LimeSDR USB or Mini, as a connection of the real LimeSuite. SoapySDR loads it as a module.
 * LIME_RIG plugs it in, and takes these beside the arguments in board.h:
 *
 *     rig:board=mini          a LimeSDR Mini
 *     rig:calibration=fail    every DC and IQ calibration ends with an error from the chip
 *
 * Its log has these lines when streaming starts, and again whenever one changes while it streams.
 * A setting passes through other values on its way, so the last line of a kind is what holds.
 *
 *     rate HZ
 *     synthesiser rx own|shared|both|none     the last two leave the receiver deaf
 *     lo rx|tx HZ
 *     mixer rx|tx CHAIN HZ|off                the carrier's distance above the synthesiser
 *     port rx|tx CHAIN NAME
 *     gain rx CHAIN DB LNA=DB TIA=DB PGA=DB
 *     gain tx CHAIN DB PAD=DB IAMP=DB
 *
 * It has these as they happen:
 *
 *     open, close
 *     filter rx CHAIN HZ TIA=DB               the tuning holds only for that gain of the TIA
 *     filter tx CHAIN HZ
 *     calibrate rx|tx CHAIN
 *     start chains=MASK format=16|12
 *     stop
 *     late                                    at most one for each packet received
 *     overflow
 *     idle tx MS                              two chains resume after 100 ms or more without data
 *     skew                                    the two transmit chains have slipped a packet apart
 *     thread rx|tx policy=other|fifo|rr priority=N      once, a second after the start
 */
#include "tests/radio/drivers/lime/paths.h"
#include "tests/radio/drivers/lime/stream.h"

#include <chrono>
#include <lime/ConnectionRegistry.h>
#include <lime/IConnection.h>
#include <lime/LMS7002M.h>
#include <lime/LMSBoards.h>
#include <lime/Logger.h>
#include <map>
#include <mutex>
#include <thread>

namespace
{

const char VARIABLE[] = "LIME_RIG";

/* A register access takes at least one USB microframe. To start fast, it counts only in a stream.
 */
constexpr std::chrono::microseconds ROUND_TRIP(125);

enum FpgaRegister : uint32_t {
    BOARD_ID = 0x00,
    GATEWARE_VERSION = 0x01,
    GATEWARE_REVISION = 0x02,
    BOARD_VERSION = 0x03,
    CHAIN_ENABLES = 0x07,
    LINK_FORMAT = 0x08,
    CLEARS = 0x09,
    STREAM_ENABLES = 0x0A,
    WAVEFORM_PLAYER = 0x0D,
    RF_SWITCHES = 0x17,
    PLL_STATUS = 0x21,
    CLOCK_TEST_STATUS = 0x65,
    CLOCK_COUNT_LOW = 0x72,
    CLOCK_COUNT_HIGH = 0x73,
};
enum : uint32_t { FORMAT_12_BITS = 2, PLL_AND_PHASE_DONE = 5, CLOCK_TEST_DONE = 4 };

struct Model {
    lime::eLMS_DEV id;
    const char *usb_name;
    int chains;
    double reference_hz, usb_clock_hz;
    uint32_t board_version, gateware_version, gateware_revision, switches;
};
const Model USB = {lime::LMS_DEV_LIMESDR, "LimeSDR-USB", 2, 30.72e6, 100.6e6, 4, 2, 23, 0};
const Model MINI = {lime::LMS_DEV_LIMESDRMINI, "LimeSDR Mini", 1, 40e6, 100e6, 2, 1, 30, 0x1100};

bool option_is(const char *key, const std::string &wanted)
{
    char value[32];
    return rig_option(VARIABLE, key, value, sizeof value) && wanted == value;
}

const Model &chosen_model()
{
    return option_is("board", "mini") ? MINI : USB;
}

class Connection : public lime::IConnection
{
  public:
    Connection()
    {
        rig_status status = rig_open(VARIABLE, model.chains, &board);
        if (status == RIG_BUSY)
            lime::error("Cannot claim interface - Resource busy");
        if (status != RIG_OK) {
            lime::error("Failed to open device");
            return;
        }
        stream = lime_stream_create(board);
        chip.board = board;
        chip.reference_hz = model.reference_hz;
        chip.fails_calibration = option_is("calibration", "fail");
        reset_chip();
        load_gateware();
        rig_log(board, "open");
    }

    ~Connection() override
    {
        if (!board)
            return;
        lime_stream_destroy(stream);
        rig_log(board, "close");
        rig_close(board);
    }

    bool IsOpen() override
    {
        return board;
    }

    lime::DeviceInfo GetDeviceInfo() override
    {
        lime::DeviceInfo info;
        info.deviceName = info.gatewareTargetBoard = lime::GetDeviceName(model.id);
        info.expansionName = lime::GetExpansionBoardName(lime::EXP_BOARD_UNSUPPORTED);
        info.firmwareVersion = "4";
        info.protocolVersion = "1";
        info.hardwareVersion = std::to_string(model.board_version);
        info.gatewareVersion = std::to_string(model.gateware_version);
        info.gatewareRevision = std::to_string(model.gateware_revision);
        info.boardSerialNumber = 1;
        return info;
    }

    int DeviceReset(int) override
    {
        return control(1, [&](size_t) { reset_chip(); });
    }

    int ResetStreamBuffers() override
    {
        return control(0, [](size_t) {});
    }

    int WriteLMS7002MSPI(const uint32_t *words, size_t count, unsigned) override
    {
        return control(count, [&](size_t i) {
            lime_chip_write(&chip, spi_address(words[i]), static_cast<uint16_t>(words[i]));
            follow_registers();
        });
    }

    int ReadLMS7002MSPI(const uint32_t *words, uint32_t *values, size_t count, unsigned) override
    {
        return control(count,
                       [&](size_t i) { values[i] = lime_chip_read(&chip, spi_address(words[i])); });
    }

    int WriteRegisters(const uint32_t *addresses, const uint32_t *values, size_t count) override
    {
        return control(count, [&](size_t i) { write_fpga(addresses[i], values[i] & 0xFFFF); });
    }

    int ReadRegisters(const uint32_t *addresses, uint32_t *values, size_t count) override
    {
        return control(count, [&](size_t i) { values[i] = fpga[addresses[i]]; });
    }

    int GetBuffersCount() const override
    {
        return LIME_TRANSFERS;
    }

    int CheckStreamSize(int packets) const override
    {
        return packets;
    }

    int BeginDataReading(char *buffer, uint32_t bytes, int) override
    {
        return checked(lime_stream_begin_receiving(stream, buffer, bytes), "READING");
    }

    bool WaitForReading(int handle, unsigned timeout_ms) override
    {
        return lime_stream_wait(stream, RIG_RX, handle, timeout_ms / 1e3);
    }

    int FinishDataReading(char *, uint32_t, int handle) override
    {
        return lime_stream_finish(stream, RIG_RX, handle);
    }

    void AbortReading(int) override
    {
        lime_stream_abort(stream, RIG_RX);
    }

    int BeginDataSending(const char *buffer, uint32_t bytes, int) override
    {
        return checked(lime_stream_begin_sending(stream, buffer, bytes), "SENDING");
    }

    bool WaitForSending(int handle, uint32_t timeout_ms) override
    {
        return lime_stream_wait(stream, RIG_TX, handle, timeout_ms / 1e3);
    }

    int FinishDataSending(const char *, uint32_t, int handle) override
    {
        return lime_stream_finish(stream, RIG_TX, handle);
    }

    void AbortSending(int) override
    {
        lime_stream_abort(stream, RIG_TX);
    }

  private:
    static unsigned spi_address(uint32_t word)
    {
        return word >> 16 & 0x7FFF;
    }

    /* Errors are worded as the USB connections word them, since a program may read them. */
    static int checked(int handle, const char *verb)
    {
        if (handle < 0)
            lime::error("BEGIN DATA %s LIBUSB_ERROR_NO_DEVICE", verb);
        return handle;
    }

    /* One control transfer, which carries `count` register accesses. */
    template <typename Access> int control(size_t count, Access access)
    {
        std::lock_guard<std::mutex> guard(control_lock);
        if (rig_is_unplugged(board))
            return lime::error("TransferPacket: Write failed (ret=0)");
        if (lime_stream_is_running(stream))
            std::this_thread::sleep_for(ROUND_TRIP);
        for (size_t i = 0; i < count; i++)
            access(i);
        return 0;
    }

    /* A driver object without a connection reads back the data sheet's values after reset. */
    void reset_chip()
    {
        lime::LMS7002M unconnected;
        for (unsigned address = 0; address < LIME_CHIP_REGISTERS; address++)
            chip.banks[0][address] = chip.banks[1][address] =
                unconnected.SPI_read(static_cast<uint16_t>(address));
    }

    void load_gateware()
    {
        /* The FPGA counts the reference during about 2^24 cycles of the USB chip's clock. */
        auto cycles = static_cast<uint32_t>((1 << 24) * model.reference_hz / model.usb_clock_hz);
        fpga = {{BOARD_ID, model.id},
                {GATEWARE_VERSION, model.gateware_version},
                {GATEWARE_REVISION, model.gateware_revision},
                {BOARD_VERSION, model.board_version},
                {RF_SWITCHES, model.switches},
                {PLL_STATUS, PLL_AND_PHASE_DONE},
                {CLOCK_TEST_STATUS, CLOCK_TEST_DONE},
                {CLOCK_COUNT_LOW, cycles & 0xFFFF},
                {CLOCK_COUNT_HIGH, cycles >> 16}};
    }

    void apply_paths()
    {
        unsigned live_masks[2];
        lime_paths_follow(&paths, fpga[RF_SWITCHES], live_masks);
        lime_stream_set_live(stream, live_masks);
    }

    void follow_registers()
    {
        if (lime_stream_is_running(stream))
            apply_paths();
    }

    void start_streaming()
    {
        unsigned chain_mask = fpga[CHAIN_ENABLES] & ((1U << model.chains) - 1);
        if (!chain_mask || !lime_paths_start(&paths, &chip, &model == &MINI, chain_mask))
            return;
        apply_paths();
        lime_stream_start(stream, chain_mask, fpga[LINK_FORMAT] & FORMAT_12_BITS, paths.rate_hz);
    }

    void write_fpga(uint32_t address, uint32_t value)
    {
        bool first_bit_rises = value & ~fpga[address] & 1;
        fpga[address] = value;
        if (address == CLEARS && first_bit_rises)
            lime_stream_clear_counter(stream);
        else if (address == STREAM_ENABLES && first_bit_rises)
            start_streaming();
        else if (address == STREAM_ENABLES && !(value & 1))
            lime_stream_stop(stream);
        else if (address == WAVEFORM_PLAYER) /* LimeSuite turns it off before each TX thread. */
            lime_stream_expect_packets(stream);
        else if (address == RF_SWITCHES)
            follow_registers();
    }

    const Model &model = chosen_model();
    rig_board *board = nullptr;
    lime_stream *stream = nullptr;
    std::mutex control_lock;
    lime_chip chip = {};
    lime_paths paths = {};
    std::map<uint32_t, uint32_t> fpga;
};

class Bus : public lime::ConnectionRegistryEntry
{
  public:
    Bus() noexcept : lime::ConnectionRegistryEntry("Rig")
    {
    }

    std::vector<lime::ConnectionHandle> enumerate(const lime::ConnectionHandle &hint) override
    {
        lime::ConnectionHandle found;
        found.media = "USB 3.0";
        found.name = chosen_model().usb_name;
        found.serial = "0000000000000001";
        if (!rig_is_plugged_in(VARIABLE) || found.serial.find(hint.serial) == std::string::npos)
            return {};
        return {found};
    }

    lime::IConnection *make(const lime::ConnectionHandle &) override
    {
        return new Connection;
    }
};

Bus bus;

} // namespace
