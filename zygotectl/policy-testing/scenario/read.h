/* Shared by the parts of the scenario reader. A YamlReader's context is the Scenario. */
#pragma once

#include "supervisor/config/yaml/reader.h"
#include "zygotectl/policy-testing/scenario/scenario.h"

int scenario_read(Scenario *scenario, const YamlNode *root, Error *error);

/* Call after yaml_read_fields(), which passes over a key that has no value. */
int refuse_missing_values(YamlReader *reader, const YamlNode *mapping);

/* Only zygotes may be named by the latest so many mentions. */
void demand_zygotes(YamlReader *reader, size_t n_mentions, const char *key);

YamlRead read_service;     /* const char *, noted as a mention */
YamlRead read_services;    /* char **, at least one */
YamlRead read_expectation; /* Check * */
bool checks_await_something(const Check *checks);
