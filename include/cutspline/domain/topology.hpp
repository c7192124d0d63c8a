#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <utility>
#include <vector>

#include "cutspline/core/index_box.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/geometry/geometry.hpp"
#include "cutspline/spline/bernstein.hpp"
#include "cutspline/spline/space.hpp"

namespace cutspline::detail {

/// One direction of a space, with the look-ups that assembly needs.
struct Direction {
  [[gnu::noinline]] explicit Direction(Basis line)
      : basis(std::move(line)), bernstein(basis), support(supports(basis)) {
    for (const Range cells : support) neighbours.push_back(functions_on(basis, cells));
    for (Index c = 0; c < basis.cell_count(); ++c) first.push_back(basis.first_function(c));
  }

  [[nodiscard]] int order() const { return basis.degree() + 1; }

  Basis basis;
  BernsteinForm bernstein;
  List<Range> support;     // by function: its cells
  List<Range> neighbours;  // by function: the functions that overlap it
  List<Index> first;       // by cell: its first function
};

/// Counts the marked entries of any box of a 3D array in constant time.
class BoxCounter {
 public:
  BoxCounter() = default;

  template <class Marked>
  BoxCounter(const Index3& counts, Marked&& marked)
      : sizes_{counts[0] + 1, counts[1] + 1, counts[2] + 1}, sums_(product(sizes_)) {
    for (Index k = 0, flat = 0; k < counts[2]; ++k) {
      for (Index j = 0; j < counts[1]; ++j) {
        std::uint32_t line = 0;
        for (Index i = 1; i <= counts[0]; ++i) {
          line += marked(flat++) ? 1 : 0;
          sums_[place(i, j + 1, k + 1)] =
              line + sums_[place(i, j, k + 1)] + sums_[place(i, j + 1, k)] - sums_[place(i, j, k)];
        }
      }
    }
  }

  /// Sums wrap around, which leaves the count of any box of fewer than 2³² entries right.
  [[nodiscard]] Index operator()(const IndexBox<3>& box) const {
    auto line = [&](Index j, Index k) {
      return sums_[place(box[0].end, j, k)] - sums_[place(box[0].begin, j, k)];
    };
    return line(box[1].end, box[2].end) - line(box[1].begin, box[2].end) -
           line(box[1].end, box[2].begin) + line(box[1].begin, box[2].begin);
  }

 private:
  [[nodiscard]] Index place(Index i, Index j, Index k) const {
    return (k * sizes_[1] + j) * sizes_[0] + i;
  }

  Index3 sizes_{};
  List<std::uint32_t> sums_;
};

/// Which cells and functions of a space are in use, and their numbers. Always three-dimensional:
/// a 2D space gets a direction 0 of one constant function, which leaves flat indices as they are.
struct Topology {
  template <int Dim>
  Topology(const Space<Dim>& space, List<CellState> cell_states)
      : dimension(Dim),
        directions{Direction(Dim == 3 ? space.basis(0) : Basis(0, {0, 1})),
                   Direction(space.basis(Dim - 2)), Direction(space.basis(Dim - 1))},
        states(std::move(cell_states)) {
    for (int d = 0; d < 3; ++d) {
      cell_counts[d] = directions[d].basis.cell_count();
      function_counts[d] = directions[d].basis.size();
      orders[d] = directions[d].order();
    }
    const BoxCounter material(cell_counts, [&](Index cell) { return has_material(cell); });
    active_before.reserve(product(function_counts) + 1);
    for_each_index(whole_box(function_counts), [&](const Index3& function) {
      active_before.push_inline(std::ssize(active));
      if (material(support(function)) > 0) active.push_inline(std::ssize(active_before) - 1);
    });
    active_before.push_inline(std::ssize(active));
    full_cells_in = BoxCounter(cell_counts, [&](Index cell) { return is_full(cell); });
    active_in = BoxCounter(function_counts, [&](Index function) {
      return active_before[function + 1] > active_before[function];
    });
  }

  [[nodiscard]] bool has_material(Index cell) const { return states[cell] != CellState::exterior; }
  [[nodiscard]] bool is_cut(Index cell) const { return states[cell] == CellState::cut; }
  [[nodiscard]] bool is_full(Index cell) const { return has_material(cell) && !is_cut(cell); }
  [[nodiscard]] bool has_boundary(Index cell) const {
    return is_cut(cell) || states[cell] == CellState::lined;
  }

  [[nodiscard]] Index size() const { return std::ssize(active); }
  [[nodiscard]] int highest_degree() const {
    return static_cast<int>(*std::max_element(orders.begin(), orders.end())) - 1;
  }

  /// The direction here of an axis of the space.
  [[nodiscard]] int direction_of(int axis) const { return axis + 3 - dimension; }

  [[nodiscard]] Index flat_cell(const Index3& cell) const { return flatten(cell, cell_counts); }
  [[nodiscard]] Index3 cell_at(Index flat) const { return unflatten(flat, cell_counts); }
  [[nodiscard]] Index3 function_at(Index number) const {
    return unflatten(active[number], function_counts);
  }

  /// A function's number among the active ones, or -1.
  [[nodiscard]] Index number(const Index3& function) const {
    const Index flat = flatten(function, function_counts);
    return active_before[flat + 1] > active_before[flat] ? active_before[flat] : -1;
  }

  /// The numbers of the active functions (i, j, k) with i in `along`. They are consecutive.
  [[nodiscard]] Range numbers(Range along, Index j, Index k) const {
    const Index* line = active_before_in_line(j, k);
    return {line[along.begin], line[along.end]};
  }

  [[nodiscard]] const Index* active_before_in_line(Index j, Index k) const {
    return &active_before[(k * function_counts[1] + j) * function_counts[0]];
  }

  /// How many active functions overlap this one, itself included.
  [[nodiscard]] Index neighbour_count(const Index3& f) const { return active_in(neighbours(f)); }

  [[nodiscard]] IndexBox<3> support(const Index3& f) const {
    return {directions[0].support[f[0]], directions[1].support[f[1]], directions[2].support[f[2]]};
  }

  [[nodiscard, gnu::noinline]] IndexBox<3> support(const IndexBox<3>& functions) const {
    IndexBox<3> cells;
    for (int d = 0; d < 3 && count(functions) > 0; ++d) {
      cells[d] = {directions[d].support[functions[d].begin].begin,
                  directions[d].support[functions[d].end - 1].end};
    }
    return cells;
  }

  [[nodiscard]] IndexBox<3> neighbours(const Index3& f) const {
    return {directions[0].neighbours[f[0]], directions[1].neighbours[f[1]],
            directions[2].neighbours[f[2]]};
  }

  [[nodiscard]] IndexBox<3> functions_on(const IndexBox<3>& cells) const {
    IndexBox<3> functions;
    for (int d = 0; d < 3; ++d) {
      const List<Index>& first = directions[d].first;
      if (!cells[d].empty())
        functions[d] = {first[cells[d].begin], first[cells[d].end - 1] + orders[d]};
    }
    return functions;
  }

  [[nodiscard]] IndexBox<3> functions_on(const Index3& cell) const {
    return functions_on(box_around(cell));
  }

  int dimension;
  std::array<Direction, 3> directions;
  List<CellState> states;
  Index3 cell_counts{};
  Index3 function_counts{};
  Index3 orders{};
  List<Index> active;         // by number: the flat index in the tensor product
  List<Index> active_before;  // by flat index: how many active functions precede it
  BoxCounter active_in;
  BoxCounter full_cells_in;
};

}  // namespace cutspline::detail
