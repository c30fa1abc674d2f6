/*
 * Preloaded in front of libusb. It shows libbladeRF a bus with one board on it, and passes the
 * calls of every other library to the real libusb.
 */
#include "tests/radio/drivers/bladerf/bladerf.h"

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { NUAND_ID = 0x2cf0, BLADERF2_ID = 0x5250, NIOS_OUT_ENDPOINT = 0x02, NIOS_IN_ENDPOINT = 0x82 };
/* A packet and its answer each cross a 4 Mbaud serial line, so no round trip is shorter. */
enum { NIOS_ROUND_TRIP_US = 80 };

/* Only their addresses matter: they tell the rig's objects from the real library's. */
static struct libusb_context {
    char unused;
} rig_context;
static struct libusb_device {
    char unused;
} rig_device;
static struct libusb_device_handle {
    char unused;
} rig_handle;

static libusb_device *bus[] = {&rig_device, NULL};
static const struct libusb_interface INTERFACE = {.num_altsetting = 4};
static struct libusb_config_descriptor configuration = {.bNumInterfaces = 1,
                                                        .interface = &INTERFACE};

static void *find_real(const char *name)
{
    void *library = dlopen("libusb-1.0.so.0", RTLD_LAZY);
    void *function = library ? dlsym(library, name) : NULL;
    if (!function)
        abort();
    return function;
}
#define REAL(function) (__extension__(__typeof__(&(function))) find_real(#function))

static int presence(void)
{
    bool present = blade.board ? !rig_is_unplugged(blade.board) : rig_is_plugged_in(BLADE_VARIABLE);
    return present ? LIBUSB_SUCCESS : LIBUSB_ERROR_NO_DEVICE;
}

int libusb_init(libusb_context **ctx)
{
    Dl_info caller;
    if (!dladdr(__builtin_return_address(0), &caller) || !strstr(caller.dli_fname, "libbladeRF."))
        return REAL(libusb_init)(ctx);
    *ctx = &rig_context;
    return LIBUSB_SUCCESS;
}

void libusb_exit(libusb_context *ctx)
{
    if (ctx != &rig_context)
        REAL(libusb_exit)(ctx);
}

ssize_t libusb_get_device_list(libusb_context *ctx, libusb_device ***list)
{
    if (ctx != &rig_context)
        return REAL(libusb_get_device_list)(ctx, list);
    bool plugged_in = rig_is_plugged_in(BLADE_VARIABLE);
    *list = plugged_in ? &bus[0] : &bus[1];
    return plugged_in;
}

void libusb_free_device_list(libusb_device **list, int unref_devices)
{
    if (list != &bus[0] && list != &bus[1])
        REAL(libusb_free_device_list)(list, unref_devices);
}

uint8_t libusb_get_bus_number(libusb_device *dev)
{
    return dev == &rig_device ? 2 : REAL(libusb_get_bus_number)(dev);
}

uint8_t libusb_get_device_address(libusb_device *dev)
{
    return dev == &rig_device ? 5 : REAL(libusb_get_device_address)(dev);
}

int libusb_get_device_speed(libusb_device *dev)
{
    if (dev != &rig_device)
        return REAL(libusb_get_device_speed)(dev);
    return blade.message_bytes == MAX_MESSAGE_BYTES ? LIBUSB_SPEED_SUPER : LIBUSB_SPEED_HIGH;
}

int libusb_get_device_descriptor(libusb_device *dev, struct libusb_device_descriptor *desc)
{
    if (dev != &rig_device)
        return REAL(libusb_get_device_descriptor)(dev, desc);
    *desc = (struct libusb_device_descriptor){.idVendor = NUAND_ID,
                                              .idProduct = BLADERF2_ID,
                                              .iManufacturer = 1,
                                              .iProduct = 2,
                                              .iSerialNumber = 3,
                                              .bNumConfigurations = 1};
    return LIBUSB_SUCCESS;
}

int libusb_get_config_descriptor(libusb_device *dev, uint8_t config_index,
                                 struct libusb_config_descriptor **config)
{
    if (dev != &rig_device)
        return REAL(libusb_get_config_descriptor)(dev, config_index, config);
    *config = &configuration;
    return LIBUSB_SUCCESS;
}

void libusb_free_config_descriptor(struct libusb_config_descriptor *config)
{
    if (config != &configuration)
        REAL(libusb_free_config_descriptor)(config);
}

int libusb_open(libusb_device *dev, libusb_device_handle **dev_handle)
{
    if (dev != &rig_device)
        return REAL(libusb_open)(dev, dev_handle);
    if (!rig_is_plugged_in(BLADE_VARIABLE))
        return LIBUSB_ERROR_NO_DEVICE;
    *dev_handle = &rig_handle;
    return LIBUSB_SUCCESS;
}

void libusb_close(libusb_device_handle *dev_handle)
{
    if (dev_handle != &rig_handle)
        REAL(libusb_close)(dev_handle);
}

int libusb_get_string_descriptor_ascii(libusb_device_handle *dev_handle, uint8_t desc_index,
                                       unsigned char *data, int length)
{
    /* The last is the version of the FX3's firmware. */
    static const char *const STRINGS[] = {"", "Nuand", "bladeRF 2.0",
                                          "0123456789abcdef0123456789abcdef", "2.4.0"};
    if (dev_handle != &rig_handle)
        return REAL(libusb_get_string_descriptor_ascii)(dev_handle, desc_index, data, length);
    if (desc_index >= sizeof STRINGS / sizeof *STRINGS)
        return LIBUSB_ERROR_PIPE;
    (void)snprintf((char *)data, (size_t)length, "%s", STRINGS[desc_index]);
    return (int)strlen((char *)data);
}

int libusb_claim_interface(libusb_device_handle *dev_handle, int interface_number)
{
    if (dev_handle != &rig_handle)
        return REAL(libusb_claim_interface)(dev_handle, interface_number);
    return blade_open();
}

int libusb_release_interface(libusb_device_handle *dev_handle, int interface_number)
{
    if (dev_handle != &rig_handle)
        return REAL(libusb_release_interface)(dev_handle, interface_number);
    int code = presence();
    blade_close();
    return code;
}

int libusb_reset_device(libusb_device_handle *dev_handle)
{
    return dev_handle == &rig_handle ? presence() : REAL(libusb_reset_device)(dev_handle);
}

int libusb_set_interface_alt_setting(libusb_device_handle *dev_handle, int interface_number,
                                     int alternate_setting)
{
    if (dev_handle == &rig_handle)
        return presence();
    return REAL(libusb_set_interface_alt_setting)(dev_handle, interface_number, alternate_setting);
}

int libusb_control_transfer(libusb_device_handle *dev_handle, uint8_t request_type,
                            uint8_t bRequest, uint16_t wValue, uint16_t wIndex, unsigned char *data,
                            uint16_t wLength, unsigned int timeout)
{
    if (dev_handle != &rig_handle)
        return REAL(libusb_control_transfer)(dev_handle, request_type, bRequest, wValue, wIndex,
                                             data, wLength, timeout);
    int code = presence();
    return code ? code : blade_vendor_request(bRequest, wValue, wIndex, data, wLength);
}

int libusb_bulk_transfer(libusb_device_handle *dev_handle, unsigned char endpoint,
                         unsigned char *data, int length, int *actual_length, unsigned int timeout)
{
    /* libbladeRF holds a lock from a request until its answer. */
    static uint8_t packet[NIOS_PACKET_BYTES];
    if (dev_handle != &rig_handle)
        return REAL(libusb_bulk_transfer)(dev_handle, endpoint, data, length, actual_length,
                                          timeout);
    *actual_length = 0;
    if (presence() != LIBUSB_SUCCESS)
        return LIBUSB_ERROR_NO_DEVICE;
    if (length == NIOS_PACKET_BYTES && endpoint == NIOS_OUT_ENDPOINT) {
        memcpy(packet, data, sizeof packet);
        blade_answer_nios(packet);
    } else if (length == NIOS_PACKET_BYTES && endpoint == NIOS_IN_ENDPOINT) {
        usleep(NIOS_ROUND_TRIP_US);
        memcpy(data, packet, sizeof packet);
    } else {
        return LIBUSB_ERROR_PIPE;
    }
    *actual_length = length;
    return LIBUSB_SUCCESS;
}

int libusb_submit_transfer(struct libusb_transfer *transfer)
{
    if (transfer->dev_handle != &rig_handle)
        return REAL(libusb_submit_transfer)(transfer);
    return blade_submit(transfer);
}

int libusb_cancel_transfer(struct libusb_transfer *transfer)
{
    if (transfer->dev_handle != &rig_handle)
        return REAL(libusb_cancel_transfer)(transfer);
    return blade_cancel(transfer);
}

int libusb_handle_events_timeout(libusb_context *ctx, struct timeval *tv)
{
    if (ctx != &rig_context)
        return REAL(libusb_handle_events_timeout)(ctx, tv);
    blade_handle_events((double)tv->tv_sec + 1e-6 * (double)tv->tv_usec);
    return LIBUSB_SUCCESS;
}

/*
 * The one function of libbladeRF that is replaced. The real one reads the sensor only when the
 * host drives the RFIC, as it does by default but not on this rig.
 */
__attribute__((visibility("default"))) int bladerf_get_rfic_temperature(void *device,
                                                                        float *celsius);

int bladerf_get_rfic_temperature(void *device, float *celsius)
{
    (void)device;
    usleep(NIOS_ROUND_TRIP_US);
    rig_log(blade.board, "temperature");
    *celsius = 41.5F;
    return 0;
}
