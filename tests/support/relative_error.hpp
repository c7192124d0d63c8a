#pragma once

#include <cmath>

inline double relative_error(double found, double exact) { return std::abs(found / exact - 1); }
