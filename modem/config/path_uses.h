/* What options do with the paths that they name, and which files each path stands for. */
#ifndef HL_MODEM_CONFIG_PATH_USES_H
#define HL_MODEM_CONFIG_PATH_USES_H

#include "modem/config/options.h"

typedef void hl_path_visitor(void *context, const char *path);

/* What an option or an operand does with the path that it names. */
struct hl_path_use {
    bool written;
    bool dash_is_stream; /* "-" is standard input or output */
    bool follows_kind;   /* the value is KIND:PATH, which is noted as it is parsed */
    /* Visits each file that the value stands for. NULL for the value alone. */
    void (*expand)(const hl_request *request, const char *value, hl_path_visitor *visit,
                   void *context);
};

extern const hl_path_use hl_reads_file, hl_reads_file_or_stream, hl_reads_recording;
extern const hl_path_use hl_reads_after_kind; /* as in matrix:FILE */
extern const hl_path_use hl_reads_varied;     /* each KIND:PATH in KEY=A,B... */
extern const hl_path_use hl_reads_device;     /* the virtual radio's channel=matrix:FILE */
extern const hl_path_use hl_writes_file, hl_writes_recording, hl_writes_page;
extern const hl_path_use hl_writes_result;   /* or the partial result beside it */
extern const hl_path_use hl_writes_received; /* for each station, with the part kept for resuming */

#endif
