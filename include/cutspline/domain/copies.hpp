#pragma once

#include "cutspline/core/index_box.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/domain/box_counter.hpp"

namespace cutspline::detail {

/// A function is split if its support holds material that is not connected within it. It then has
/// one copy for each connected part. The first has the function's own number.
///
/// A chart is a set of pieces, at most one to a cell, on which each function has just one of its
/// copies. So a chart looks like a plain space, and is assembled like one. Chart 0 has first copies
/// only. All is empty where no function is split.
struct Copies {
  struct Chart {
    List<int> copies;  // by slot: which copy, or -1 if the function is zero on the chart
    List<Index> cells;
  };

  List<int> slots;      // by flat index: a split function's place among them, or -1
  List<Range> further;  // by slot: the numbers of the copies after the first
  List<Chart> charts;   // the entry for chart 0 is empty
  List<int> chart_of;   // by piece
  BoxCounter split_in;
  BoxCounter plain_cells_in;  // the full cells of chart 0
};

}  // namespace cutspline::detail
