/* Growing arrays. */
#pragma once

#include "common/cleanup.h"

/* Makes room for "wanted" elements in the array whose address is given. New room is not zeroed. */
int array_reserve(void *array_address, size_t *capacity, size_t wanted, size_t element_size);

/* A list of pointers, none of them NULL, that it does not own. All zeroes is empty. */
typedef struct Vector {
    void **items;
    size_t count;
    size_t capacity;
} Vector;

/* Items may be appended during the loop, but not removed. */
#define VECTOR_FOREACH(type, name, vector)                                       \
    for (size_t name##_index = 0, name##_once = 1; name##_once; name##_once = 0) \
        for (type * name; ((name) = vector_at(vector, name##_index)); name##_index++) /* NOLINT */

/* NULL past the end. */
static inline void *vector_at(const Vector *vector, size_t index) {
    return index < vector->count ? vector->items[index] : NULL;
}

int vector_reserve(Vector *vector, size_t wanted);
int vector_append(Vector *vector, void *item);
/* Removes the item if it is there, keeping the order of the rest. */
void vector_remove(Vector *vector, const void *item);
void vector_done(Vector *vector);
