/*
 * After a fork, a child has none of its code mapped, and each side faults on its first write to
 * every page. Those faults are most of what a start from the pool costs, so they are taken early.
 */
#pragma once

/* For either side: writes to the stack and the heap that come next. */
void warm_up_memory(void);
/* For a parked child: goes through what a start does, as far as that changes nothing. */
void warm_up_start(void);
