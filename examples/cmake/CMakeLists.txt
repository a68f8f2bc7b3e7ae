# cmake -S examples/cmake -B build && cmake --build build && ctest --test-dir build
cmake_minimum_required(VERSION 3.18)
project(mofette_example C CXX)
enable_testing()

find_package(Mofette 0.1 REQUIRED)
find_package(Vulkan REQUIRED)
find_package(GTest REQUIRED)

# With debug information, a failure names its line.
add_compile_options(-g)

add_executable(buffer_test buffer_test.cpp)
target_compile_features(buffer_test PRIVATE cxx_std_17)
target_link_libraries(buffer_test PRIVATE GTest::GTest Mofette::header Vulkan::Vulkan)

add_executable(upload ../c/upload.c)
target_compile_definitions(upload PRIVATE MENDED)
target_link_libraries(upload PRIVATE Vulkan::Vulkan)

mofette_add_test(NAME buffers PROFILE desktop SUPPRESSIONS known.toml COMMAND buffer_test)
# `cmake --build build --target mofette-update-baselines` writes the file.
mofette_add_test(NAME upload PROFILE mobile BASELINE upload.json TOLERANCE 5% COMMAND upload)
mofette_add_test(NAME upload-out-of-memory SWEEP device-oom map-failed COMMAND upload)
