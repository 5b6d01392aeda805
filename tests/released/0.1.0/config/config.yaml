# See zygote-supervisor.yaml(5). Put local changes in config.yaml.d/*.yaml: a file there can add
# services, and override properties or single keys of any service.
version: 1

properties:
  # zygote64_32, zygote32_64, zygote64 or zygote32. The first ABI in the name is the primary's.
  ro.zygote: zygote64_32

import:
  - zygotes/${ro.zygote}.yaml
