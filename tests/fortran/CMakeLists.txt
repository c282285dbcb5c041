# Also built on its own, with other compilers and flags.
cmake_minimum_required(VERSION 3.20...4.0)
project(volterra_fortran_tests LANGUAGES Fortran)
enable_testing()

if(NOT TARGET volterra::fortran)
  find_package(volterra REQUIRED)
endif()

add_library(expectations STATIC expectations.f90)
target_link_libraries(expectations PUBLIC volterra::fortran)
foreach(name operator solver)
  add_executable(module_${name} ${name}.f90)
  target_link_libraries(module_${name} PRIVATE expectations)
  add_test(NAME module_${name} COMMAND module_${name})
endforeach()
