# find_package(Mofette) gives:
#
#   Mofette::mofette   the command
#   Mofette::header    the folder of mofette.h
#   mofette_add_test(NAME name
#                    [PROFILE name|file] [STRICT] [SUPPRESSIONS file...]
#                    [BASELINE file] [TOLERANCE amount...] [MAX_MEMORY [heap=]size...]
#                    [SWEEP [fault...]]
#                    [OPTIONS flag...] [WORKING_DIRECTORY folder]
#                    COMMAND target|program [argument...])

if(CMAKE_VERSION VERSION_LESS 3.18)
  set(Mofette_FOUND FALSE)
  set(Mofette_NOT_FOUND_MESSAGE "Mofette needs CMake 3.18 or later")
  return()
endif()
cmake_policy(VERSION 3.18...3.25)

get_filename_component(_mofette_prefix "${CMAKE_CURRENT_LIST_DIR}/../../.." ABSOLUTE)
# `mofette install` leaves the command where it is, so PATH is searched too.
find_program(Mofette_EXECUTABLE mofette PATHS "${_mofette_prefix}/bin" NO_DEFAULT_PATH NO_CMAKE_FIND_ROOT_PATH)
find_program(Mofette_EXECUTABLE mofette)
if(NOT Mofette_EXECUTABLE)
  set(Mofette_FOUND FALSE)
  set(Mofette_NOT_FOUND_MESSAGE "`mofette` is neither in ${_mofette_prefix}/bin nor on PATH; set Mofette_EXECUTABLE")
  return()
endif()

if(NOT TARGET Mofette::mofette)
  add_executable(Mofette::mofette IMPORTED)
  set_target_properties(Mofette::mofette PROPERTIES IMPORTED_LOCATION "${Mofette_EXECUTABLE}")
  add_library(Mofette::header INTERFACE IMPORTED)
  target_include_directories(Mofette::header INTERFACE "${_mofette_prefix}/include")
  target_link_libraries(Mofette::header INTERFACE ${CMAKE_DL_LIBS})
endif()
unset(_mofette_prefix)

# Appends FLAG=VALUE to `flags` for each value.
function(_mofette_add_flag flag)
  foreach(value IN LISTS ARGN)
    list(APPEND flags "${flag}=${value}")
  endforeach()
  set(flags "${flags}" PARENT_SCOPE)
endfunction()

# The same for files, which are relative to the source folder.
function(_mofette_add_file_flag flag)
  foreach(file IN LISTS ARGN)
    get_filename_component(file "${file}" ABSOLUTE BASE_DIR "${CMAKE_CURRENT_SOURCE_DIR}")
    list(APPEND flags "${flag}=${file}")
  endforeach()
  set(flags "${flags}" PARENT_SCOPE)
endfunction()

function(mofette_add_test)
  # All that follows COMMAND is the program's, even if it looks like a keyword. It is kept as quoted code, since a
  # list would lose empty arguments and split those with semicolons.
  set(own "")
  set(executable "")
  set(arguments "")
  set(part own)
  if(ARGC GREATER 0)
    math(EXPR last "${ARGC} - 1")
    foreach(index RANGE ${last})
      set(word "${ARGV${index}}")
      if(part STREQUAL "arguments")
        string(APPEND arguments " [======[${word}]======]")
      elseif(part STREQUAL "executable")
        set(executable "${word}")
        set(part arguments)
      elseif(word STREQUAL "COMMAND")
        set(part executable)
      else()
        list(APPEND own "${word}")
      endif()
    endforeach()
  endif()
  cmake_parse_arguments(arg "STRICT" "NAME;PROFILE;BASELINE;WORKING_DIRECTORY"
                        "SUPPRESSIONS;TOLERANCE;MAX_MEMORY;SWEEP;OPTIONS" ${own})

  set(is_sweep FALSE)
  if(DEFINED arg_SWEEP OR "SWEEP" IN_LIST arg_KEYWORDS_MISSING_VALUES)
    set(is_sweep TRUE)
    list(REMOVE_ITEM arg_KEYWORDS_MISSING_VALUES SWEEP)
  endif()
  if(DEFINED arg_UNPARSED_ARGUMENTS)
    message(FATAL_ERROR "mofette_add_test: unknown arguments: ${arg_UNPARSED_ARGUMENTS}")
  elseif(arg_KEYWORDS_MISSING_VALUES)
    message(FATAL_ERROR "mofette_add_test: no value follows ${arg_KEYWORDS_MISSING_VALUES}")
  elseif(NOT DEFINED arg_NAME OR executable STREQUAL "")
    message(FATAL_ERROR "mofette_add_test needs a NAME, and a COMMAND at its end")
  elseif(is_sweep AND (DEFINED arg_BASELINE OR DEFINED arg_MAX_MEMORY))
    message(FATAL_ERROR "mofette_add_test: SWEEP goes with neither BASELINE nor MAX_MEMORY; add a test for each")
  elseif(DEFINED arg_TOLERANCE AND NOT DEFINED arg_BASELINE)
    message(FATAL_ERROR "mofette_add_test: TOLERANCE needs a BASELINE")
  endif()

  set(flags run)
  if(is_sweep)
    set(flags sweep)
    _mofette_add_flag(--each ${arg_SWEEP})
  endif()
  if(arg_PROFILE MATCHES "[./]")
    _mofette_add_file_flag(--profile "${arg_PROFILE}")
  else()
    _mofette_add_flag(--profile ${arg_PROFILE})
  endif()
  if(arg_STRICT)
    list(APPEND flags --strict)
  endif()
  _mofette_add_file_flag(--suppressions ${arg_SUPPRESSIONS})
  _mofette_add_file_flag(--baseline ${arg_BASELINE})
  _mofette_add_flag(--tolerance ${arg_TOLERANCE})
  _mofette_add_flag(--max-memory ${arg_MAX_MEMORY})
  set(mofette "${Mofette_EXECUTABLE}" ${flags} ${arg_OPTIONS})

  set(program "${executable}")
  if(TARGET "${executable}")
    set(program "$<TARGET_FILE:${executable}>")
  endif()
  set(program "-- [======[${program}]======]${arguments}")
  set(folder "${CMAKE_CURRENT_BINARY_DIR}")
  if(DEFINED arg_WORKING_DIRECTORY)
    set(folder "${arg_WORKING_DIRECTORY}")
  endif()
  cmake_language(EVAL CODE "add_test(NAME \"\${arg_NAME}\" WORKING_DIRECTORY \"\${folder}\"
                                     COMMAND \${mofette} ${program})")
  set_tests_properties("${arg_NAME}" PROPERTIES LABELS mofette)

  if(DEFINED arg_BASELINE)
    # A target, since a switch that stayed on would make every later run pass.
    string(MAKE_C_IDENTIFIER "${arg_NAME}" update)
    set(update "mofette-update-${update}")
    cmake_language(EVAL CODE "add_custom_target(${update} WORKING_DIRECTORY \"\${folder}\" VERBATIM
                                                COMMAND \${mofette} --update-baseline ${program})")
    if(NOT TARGET mofette-update-baselines)
      add_custom_target(mofette-update-baselines)
    endif()
    add_dependencies(mofette-update-baselines ${update})
  endif()
endfunction()
