// Loads each named plug-in, prints where it lies, lets it leak, and unloads it.
#include "device.h"
#include <dlfcn.h>
#include <stdio.h>

int main(int count, char **arguments) {
    VkDevice device = open_device();
    for (int index = 1; index < count; index++) {
        void *plugin = dlopen(arguments[index], RTLD_NOW);
        union {
            void *address;
            int (*call)(VkDevice);
        } leak = {.address = plugin ? dlsym(plugin, "leak") : NULL};
        if (!leak.address || !leak.call(device)) { // call
            return 1;
        }
        printf("%p\n", leak.address);
        dlclose(plugin);
    }
    close_device(device);
    return 0;
}
