# A script: links ARCHIVE into OBJECT, in which only the functions of HEADER are global.

if(EXISTS "${OBJECT}" AND NOT "${ARCHIVE}" IS_NEWER_THAN "${OBJECT}"
                      AND NOT "${HEADER}" IS_NEWER_THAN "${OBJECT}")
  return()
endif()

file(STRINGS "${HEADER}" prototypes REGEX "^[a-z].*[ *]vol_[a-z0-9_]+\\(")
list(FILTER prototypes EXCLUDE REGEX "^typedef")
string(REGEX MATCHALL "vol_[a-z0-9_]+\\(" names "${prototypes}")
list(TRANSFORM names REPLACE "\\(" "")
list(TRANSFORM names PREPEND "--undefined=" OUTPUT_VARIABLE roots)
list(TRANSFORM names PREPEND "--keep-global-symbol=" OUTPUT_VARIABLE globals)

# Section groups are dissolved, or the linker could discard ours in favour of another Rust
# library's, whose names our local references cannot reach.
execute_process(
  COMMAND "${LINKER}" -r --gc-sections --force-group-allocation ${roots} "${ARCHIVE}"
          -o "${OBJECT}.all"
  COMMAND_ERROR_IS_FATAL ANY)
execute_process(
  COMMAND "${OBJCOPY}" ${globals} --strip-unneeded --remove-section=.llvmbc --remove-section=.llvmcmd
          "${OBJECT}.all" "${OBJECT}"
  COMMAND_ERROR_IS_FATAL ANY)
file(REMOVE "${OBJECT}.all")
