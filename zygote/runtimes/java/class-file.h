/* Reading which methods a class refers to, from its constant pool (JVMS 4.4). */
#pragma once

#include "common/cleanup.h"

/* Whether it can change something that the JDK's static initialisers read, such as a system
 * property, or can load code from elsewhere that might. A damaged class is taken to. */
bool class_file_reconfigures_jdk(const uint8_t *bytes, size_t size);
