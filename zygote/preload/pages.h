/* After a fork, both processes fault on each page that they first use. These make that rarer. */
#pragma once

#include "zygote/preload/libraries.h"

/* In the zygote, once everything is loaded: gives free memory back, and fills the gaps in the heap,
 * so that what is allocated from now on lies together on a few pages. */
void pages_tidy_heap(void);
/* Takes now the faults that writing to the heap, the stack and variables would cause later. */
void pages_touch_ahead(void);
/* In a parked child: the same for this program, the C library and those preloaded by path. */
void pages_map_code(Libraries *libraries);
/* A write to each page that changes nothing, whoever owns the byte. */
void pages_touch(void *start, size_t size);
