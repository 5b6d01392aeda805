/* Page faults are most of what a start from the pool costs, so a parked child takes them early. */
#pragma once

/* Goes through what a start does, as far as that changes nothing. */
void warm_up_start(void);
