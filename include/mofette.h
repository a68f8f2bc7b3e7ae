/* Scopes, their figures, and faults, for a test in C or C++ that runs on Mofette.
 *
 * There is nothing to link: the functions look the driver up in MOFETTE_LIBRARY, which `mofette run` sets. Anywhere
 * else they do nothing and return false, so the same test runs on a real GPU. All may be called from any thread, and
 * before the first Vulkan call.
 *
 *     MofetteScope scope = mofette_begin_scope("load level 2");
 *     load_level(2);
 *     MofetteFigures figures;
 *     if (mofette_read_scope(&scope, &figures)) assert(figures.peak_bound_bytes <= 64 << 20);
 *     mofette_end_scope(&scope);
 *
 * SPDX-License-Identifier: Apache-2.0 OR MIT
 */
#ifndef MOFETTE_H
#define MOFETTE_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef __linux__
#include <dlfcn.h>
#endif

/* Of all threads, since the scope began. Objects that are older than the scope do not count. */
typedef struct MofetteFigures {
    /* Blocks of VkDeviceMemory: now, and the most at once. */
    uint64_t allocated_bytes;
    uint64_t peak_allocated_bytes;
    /* What buffers and images cover of any block: now, and the most at once. */
    uint64_t bound_bytes;
    uint64_t peak_bound_bytes;
    /* Objects of any type that have not been destroyed. */
    uint64_t live_objects;
    /* A leak is an error. Suppressions do not apply here; MOFETTE_SILENCE does. */
    uint64_t errors;
    uint64_t warnings;
    uint64_t faults_injected;
} MofetteFigures;

/* End each scope once, and do not copy an open one. */
typedef struct MofetteScope {
    void *open;
} MofetteScope;

/* Not for users: writes the address of a function of the driver to `function`. */
static inline bool mofette_detail_find(const char *name, void *function) {
#ifdef __linux__
    const char *path = getenv("MOFETTE_LIBRARY");
    if (!path || !*path) return false;
    /* It is never closed, so that scopes and faults outlast instances. */
    void *driver = dlopen(path, RTLD_NOW);
    void *address = driver ? dlsym(driver, name) : driver;
    if (!address) {
        /* Going on would skip the test's assertions, and let it pass. */
        fprintf(stderr, "mofette: error: MOFETTE_LIBRARY has no %s: %s\n", name, dlerror());
        abort();
    }
    memcpy(function, &address, sizeof address);
    return true;
#else
    (void)name;
    (void)function;
    return false;
#endif
}

/* Scopes may nest. Reports show one outside any other as a test, and name it beside its errors and leaks. */
static inline MofetteScope mofette_begin_scope(const char *name) {
    void *(*begin)(const char *);
    MofetteScope scope;
    memset(&scope, 0, sizeof scope);
    if (mofette_detail_find("mofette_icd_begin_scope", &begin)) scope.open = begin(name);
    return scope;
}

/* Returns false, with all figures zero, if the scope has ended or the program does not run on Mofette. */
static inline bool mofette_read_scope(const MofetteScope *scope, MofetteFigures *figures) {
    void (*read_scope)(const void *, MofetteFigures *, size_t);
    memset(figures, 0, sizeof *figures);
    if (!scope->open || !mofette_detail_find("mofette_icd_read_scope", &read_scope)) return false;
    read_scope(scope->open, figures, sizeof *figures);
    return true;
}

static inline void mofette_end_scope(MofetteScope *scope) {
    void (*end)(void *);
    if (scope->open && mofette_detail_find("mofette_icd_end_scope", &end)) end(scope->open);
    memset(scope, 0, sizeof *scope);
}

/* Adds faults such as "device-oom:at=2", which count from now. Returns false if the program does not run on Mofette.
 * A fault that is refused is a mistake in the test: it prints the cause, and aborts. */
static inline bool mofette_inject(const char *faults) {
    bool (*inject)(const char *, char *, size_t);
    char cause[1024];
    if (!mofette_detail_find("mofette_icd_inject", &inject)) return false;
    if (!inject(faults, cause, sizeof cause)) {
        fprintf(stderr, "mofette: error: mofette_inject: %s\n", cause);
        abort();
    }
    return true;
}

/* Removes what mofette_inject has added. A lost device stays lost, and a changed budget stays changed. */
static inline void mofette_clear_faults(void) {
    void (*clear)(void);
    if (mofette_detail_find("mofette_icd_clear_faults", &clear)) clear();
}

#endif
