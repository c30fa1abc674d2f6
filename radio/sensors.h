/* Reads a radio's sensors: temperatures, locks and the like. */
#ifndef HL_RADIO_SENSORS_H
#define HL_RADIO_SENSORS_H

#include "radio/driver.h"

/* Adds those of the device, and of one channel each way. A negative channel is left out. */
void hl_sensors_read(const hl_driver *driver, int rx_channel, int tx_channel,
                     hl_radio_sensors *sensors);

#endif
