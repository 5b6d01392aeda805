# A 32-bit build has no 64-bit side; the name then only serves in messages.
pkglibdir64 = abi_bits == 64 ? pkglibdir : 'lib64' / meson.project_name()
