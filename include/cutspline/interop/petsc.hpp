#pragma once

// The library with distributed assembly and solution on PETSc. docs/distributed.md is the manual.

#include "cutspline/cutspline.hpp"
#include "cutspline/interop/petsc/plan.hpp"
#include "cutspline/interop/petsc/solve.hpp"
