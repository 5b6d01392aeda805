/* A child's first write to a page copies it, and that is most of what a start costs. */
#pragma once

/* In the zygote. Importing leaves gaps all over the heap, and each new object of an app would land
 * on a page of its own. With the gaps filled they lie together. */
void heap_fill_gaps(void);
/* In a parked child: writes to the pages that its next objects will be put on. */
void heap_touch_ahead(void);
