/* A child's first write to a page copies it, and that is most of what a start costs. */
#pragma once

/* Before CPython starts. Its arenas would lie between the libraries that it loads, and be too
 * small for huge pages. Until heap_fill_gaps(), they now lie together. */
void heap_group_arenas(void);
/* In the zygote. Importing leaves gaps all over the heap, and each new object of an app would land
 * on a page of its own. With the gaps filled they lie together. */
void heap_fill_gaps(void);
/* In a parked child: writes to the pages that its next objects will be put on. */
void heap_touch_ahead(void);
