/* The properties that init works out from others. */
#pragma once

#include "zygotectl/rc/files.h"

#define USB_PROPERTY "persist.sys.usb.config"

/* From the bootloader's, before any file is read. */
int rc_derive_boot_properties(Properties *properties, Error *error);
/* From the files': the product, the fingerprint and the ABI lists, where they are unset. */
int rc_derive_build_properties(RcFiles *files, Error *error);
/* This one changes what a file has set. */
int rc_derive_usb_property(RcFiles *files, Error *error);
