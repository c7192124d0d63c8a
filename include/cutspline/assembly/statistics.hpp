#pragma once

#include "cutspline/core/types.hpp"

namespace cutspline {

/// How an assembly policy shares out the uncut cells.
struct AssemblyStatistics {
  Index wq_functions = 0;   ///< Test functions that weighted quadrature integrates alone.
  Index dwq_functions = 0;  ///< Test functions with discontinuous weighted rules.
  Index gauss_cells = 0;    ///< Uncut cells in which some test function takes Gauss points.
};

/// Seconds of wall time by phase, summed over an assembler's calls.
struct AssemblyTimings {
  double rules = 0;         ///< The placement, and the univariate rules and tables.
  double pattern = 0;       ///< Allocating the matrix and writing its indices.
  double coefficients = 0;  ///< Evaluating coefficients in uncut cells.
  double wq = 0;            ///< Rows by weighted quadrature.
  double dwq = 0;           ///< Rows by discontinuous weighted quadrature.
  double gauss_cells = 0;   ///< Uncut cells by Gauss points.
  double cut_cells = 0;     ///< Cut cells and boundary terms, with their quadrature rules.
};

}  // namespace cutspline
