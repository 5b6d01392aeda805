/* How a drop-in overrides single keys. */
#pragma once

#include "supervisor/config/yaml/tree.h"

/*
 * Two mappings merge key by key; anything else is replaced. A key with no value leaves a mapping as
 * it is, since that is what remains when the lines below it are commented out. The base may be
 * NULL.
 */
int overlay(Arena *arena, const YamlNode *base, const YamlNode *over, const YamlNode **ret,
            Error *error);
