/* After a fork, both processes fault on each page that they first use. These make that rarer. */
#pragma once

/* In the zygote, once everything is loaded: gives free memory back, and fills the gaps in the heap,
 * so that what is allocated from now on lies together on a few pages. */
void pages_tidy_heap(void);
/* Takes now the faults that new allocations and a deep stack would cause later. */
void pages_touch_ahead(void);
/* In a parked child: the same for the code and data of this program and of the C library. */
void pages_map_program(void);
