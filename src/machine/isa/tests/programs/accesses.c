/* A plugin for QEMU that logs each access to memory.

   Distributions do not ship qemu-plugin.h, so the few functions are declared here. */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

typedef void on_block(uint64_t id, void *block);
typedef void on_access(unsigned cpu, uint32_t info, uint64_t address, void *data);
enum { NO_REGISTERS = 0, LOADS_AND_STORES = 3 };

void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t id, on_block *callback);
void qemu_plugin_register_vcpu_mem_cb(void *instruction, on_access *callback, int flags, int kinds,
                                      void *data);
size_t qemu_plugin_tb_n_insns(const void *block);
void *qemu_plugin_tb_get_insn(const void *block, size_t index);
unsigned qemu_plugin_mem_size_shift(uint32_t info);
bool qemu_plugin_mem_is_store(uint32_t info);
void qemu_plugin_outs(const char *text);

int qemu_plugin_version = QEMU_MAJOR >= 9 ? 2 : 1;

static void log_access(unsigned cpu, uint32_t info, uint64_t address, void *data) {
    char line[64];
    snprintf(line, sizeof line, "@ %x %llx %x\n", qemu_plugin_mem_is_store(info),
             (unsigned long long)address, 1u << qemu_plugin_mem_size_shift(info));
    qemu_plugin_outs(line);
}

static void watch(uint64_t id, void *block) {
    for (size_t i = 0; i < qemu_plugin_tb_n_insns(block); i++) {
        qemu_plugin_register_vcpu_mem_cb(qemu_plugin_tb_get_insn(block, i), log_access,
                                         NO_REGISTERS, LOADS_AND_STORES, NULL);
    }
}

int qemu_plugin_install(uint64_t id, const void *info, int argc, char **argv) {
    qemu_plugin_register_vcpu_tb_trans_cb(id, watch);
    return 0;
}
