/* Text that is put together in memory. */
#pragma once

#include <stdio.h>

/* As open_memstream(), which silently drops what does not fit; this exits when memory runs out.
 * The text is whole after fclose(), and is the caller's to free. */
FILE *text_stream_open(char **text, size_t *size);
