/*
 * The part of an order that a spare is made from: all of it but the app's own arguments, its
 * descriptors, and the variables that the runtime does not read as it starts. A spare serves only
 * an order with an equal recipe.
 */
#pragma once

#include "common/launch/label.h"
#include "libzygote/buffer.h"
#include "zygote/child/order.h"
#include "zygote/runtimes/runtime.h"

typedef struct Recipe {
    Order order; /* without what it would point to */
    Buffer groups;
    Buffer words;
    int directory_fd; /* or -1 */
    uint64_t directory_id[3];
    LabelMode label_mode;
    bool is_dry_run; /* of the order; it makes no difference */
} Recipe;

/* 1, or 0 if the order cannot be for that runtime. Call recipe_done() in any case. */
int recipe_init(Recipe *recipe, const Order *order, const RuntimeSpares *runtime);
void recipe_done(Recipe *recipe);
bool recipe_equal(const Recipe *a, const Recipe *b);
/* For the spare. It borrows from the recipe. */
Order recipe_order(const Recipe *recipe);
/* In a new child, which must not see what others have asked for. */
void recipe_wipe(Recipe *recipe);
