#include "common/vector.h"

int array_reserve(void *array_address, size_t *capacity, size_t wanted, size_t element_size) {
    void **array = array_address;

    if (wanted <= *capacity)
        return 0;
    size_t grown = MAX(wanted, *capacity * 2);
    void *moved = reallocarray(*array, grown, element_size);
    if (!moved)
        return -ENOMEM;
    *array = moved;
    *capacity = grown;
    return 0;
}

int vector_reserve(Vector *vector, size_t wanted) {
    return array_reserve(&vector->items, &vector->capacity, wanted, sizeof(void *));
}

int vector_append(Vector *vector, void *item) {
    int r = vector_reserve(vector, vector->count + 1);
    if (r < 0)
        return r;
    vector->items[vector->count++] = item;
    return 0;
}

void vector_remove(Vector *vector, const void *item) {
    for (size_t i = vector->count; i-- > 0;)
        if (vector->items[i] == item) {
            vector->count--;
            memmove(vector->items + i, vector->items + i + 1, (vector->count - i) * sizeof(void *));
            return;
        }
}

void vector_done(Vector *vector) {
    free(vector->items);
    *vector = (Vector){0};
}
