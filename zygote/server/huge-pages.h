/* Most of the time of a fork, and of an exit, goes into page tables. Huge pages make them short. */
#pragma once

/*
 * Moves the private memory that is in use to huge pages, if the kernel can and has them enabled.
 * A child that writes to one still copies only a small page.
 */
void huge_pages_gather(void);
