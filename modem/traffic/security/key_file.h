/* Turns the file that --key-file names into a key. */
#ifndef HL_MODEM_TRAFFIC_SECURITY_KEY_FILE_H
#define HL_MODEM_TRAFFIC_SECURITY_KEY_FILE_H

#include "modem/traffic/security/seal.h"
#include "phy/base/error.h"

/* `is_exposed` says that the file's group or everyone may read it. */
bool hl_read_key_file(const char *path, uint8_t key[HL_KEY_BYTES], bool *is_exposed,
                      hl_error *error);

#endif
