// VMA's own code, compiled apart from the program as most projects have it.
#define VMA_IMPLEMENTATION
#include <vk_mem_alloc.h>
