/* The property tree, through which multi_usrp makes every setting. */
#ifndef TESTS_RADIO_DRIVERS_UHD_TREE_H
#define TESTS_RADIO_DRIVERS_UHD_TREE_H

#include "tests/radio/drivers/uhd/signal_path.h"

#include <uhd/property_tree.hpp>

namespace usrp_rig
{

constexpr const char *SERIAL = "RIG0001";

/* The tree refers to the motherboard and the path, so it must not be used after them. */
uhd::property_tree::sptr make_tree(Motherboard &motherboard, SignalPath &path,
                                   const uhd::device_addr_t &arguments);

} // namespace usrp_rig

#endif
