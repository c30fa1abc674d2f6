/*
 * libharqlink: a hybrid-ARQ radio modem, from one block's symbols to a live link.
 *
 * These headers are the library's whole promise: what they declare keeps working in later releases.
 */
#ifndef HARQLINK_H
#define HARQLINK_H

#include "harqlink/harq.h"
#include "harqlink/link.h"
#include "harqlink/node.h"
#include "harqlink/sweep.h"

#endif
