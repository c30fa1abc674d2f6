/* Keeps a request's outputs apart from each other and from its inputs. */
#ifndef HL_MODEM_CONFIG_PATH_CHECK_H
#define HL_MODEM_CONFIG_PATH_CHECK_H

#include "modem/config/options.h"

/* Notes a file that the parsing itself has read. `option_name` must outlive the request. */
bool hl_request_note_input(hl_request *request, const char *option_name, const char *path,
                           hl_error *error);

/* Refuses a request that would write one of its inputs, or one file twice. It opens nothing. */
bool hl_request_check_paths(const hl_request *request, hl_error *error);

#endif
