#pragma once

// A path that release 0.1 had. New code includes the header below.

#include "cutspline/linear/sparse_matrix.hpp"
