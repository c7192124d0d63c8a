#pragma once

// A weighted rule is exact only if a polynomial follows the coefficient across the support, and
// its negative weights can turn a jump into an indefinite matrix. This file finds the cells where
// that threatens, from the values that the rule takes anyway.

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <limits>
#include <type_traits>

#include "cutspline/assembly/bundles.hpp"
#include "cutspline/core/buffer.hpp"
#include "cutspline/core/callback.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/core/pack.hpp"

namespace cutspline::detail {

/// The fields on a line of cells along z, as [slot][bundle][x point][y point][z point].
struct FieldLine {
  CellMask cells = 0;  // none until they have been evaluated
  const double* values = nullptr;
  Index slot_stride = 0;
  const Index* starts = nullptr;  // by bundle: where it begins in a slot
};

/// Judges each cell of a pass along each direction, by its `Difference` of each field. The field is
/// first averaged across that direction. One object serves one thread.
class RoughnessCheck {
 public:
  /// Gives the line of the cells with these indices along x and y.
  using Lines = CallbackView<FieldLine(const MultiIndex<2>&)>;

  void start(const Pass& pass, const IndexBox<3>& cells, const Bundles& bundles) {
    pass_ = &pass;
    cells_ = cells;
    bundles_ = &bundles;
    found.clear();
    list_fields(*pass.integrand);
    list_probes();
  }

  /// Makes each check that a line, just evaluated, was the last to be missing for.
  [[gnu::noinline]] void look_at(const MultiIndex<2>& place, Lines lines) {
    check_along_z(place, lines(place));
    for (int d = 0; d < 2; ++d) {
      const Range near = intersect({place[d] - 2, place[d] + 3}, cells_[d]);
      MultiIndex<2> centre = place;
      for (centre[d] = near.begin; centre[d] < near.end; ++centre[d]) {
        if (difference(d, centre[d]).cells.contains(place[d])) check_across(d, centre, lines);
      }
    }
  }

  List<Index3> found;  // the rough cells, with repeats

 private:
  /// A difference is rough if it exceeds this share of the field's size, and a `share_of_change`
  /// over the same points. That is any jump that matters, or a wave shorter than about 8 cells.
  static constexpr double tolerance = 1e-5;

  struct Field {
    int slot = 0;
    double scale = 0;
    bool is_diagonal = false;
    bool is_second_order = true;
    double share_of_change = 2e-4;

    /// A field on the form's diagonal is rough if it changes by more than this factor over the
    /// points of a difference, even if it is a polynomial. That is about a half from cell to cell.
    double steepest = 2;
  };

  /// The values of one field at the points of a difference: numbers, or packs of them.
  template <class Value>
  struct Tally {
    Value difference{};
    Value lowest = Value{} + std::numeric_limits<double>::max();
    Value highest = -lowest;

    void add(double weight, Value value) {
      difference += weight * value;
      lowest = lesser(lowest, value);
      highest = greater(highest, value);
    }

    /// Positive if the field is rough. Off the diagonal, a field of second-order terms may cross
    /// zero or be mere rounding, so it is also measured against `diagonal`: the least of such
    /// fields on the diagonal, which come first and update it.
    [[nodiscard]] Value excess(const Field& field, Value& diagonal) const {
      const Value size = greater(highest, -lowest);
      const Value rest = greater(difference, -difference) -
                         greater(tolerance * size, field.share_of_change * (highest - lowest));
      if (!field.is_diagonal)
        return field.is_second_order ? field.scale * rest - tolerance * diagonal : rest;
      if (field.is_second_order) diagonal = lesser(diagonal, field.scale * size);
      return greater(rest, size - field.steepest * greater(lowest, -highest));
    }
  };

  /// One point of a difference across the lines, on one bundle.
  struct Layer {
    const double* values;
    Index slot_stride;
    Index step;  // to the next point that the average takes
  };

  /// A difference along the lines.
  struct Probe {
    const Difference* own;
    Index cell;
    CellMask cells;     // that it draws on
    Index first_point;  // in a line
  };

  /// The weights of an average. They are unequal, so that a chequered field does not cancel.
  static constexpr auto shares = [] {
    std::array<double, std::size_t{max_degree + 1} * (max_degree + 1)> all{1};
    for (std::size_t i = 1; i < all.size(); ++i) all[i] = all[i - 1] + 0.137;
    return all;
  }();

  [[nodiscard]] const Difference& difference(int d, Index cell) const {
    return (*pass_->differences[d])[cell];
  }

  [[nodiscard]] Index first_point(Index z_cell) const {
    return pass_->tables[2]->points({cells_[2].begin, z_cell});
  }

  [[gnu::noinline]] void list_fields(const Integrand& integrand) {
    Field usual;
    if (!integrand.has_derivatives()) {
      // With two points to a cell in place of three, a difference reaches half as far again.
      usual.share_of_change *= std::pow(1.5, 4);
      usual.steepest = std::pow(usual.steepest, 1.5);
    }
    List<Field> all(integrand.fields, usual);
    for (const Term& term : integrand.terms) {
      if (term.field == no_field) continue;
      Field& field = all[term.field];
      field.slot = term.field;
      field.scale = std::max(field.scale, std::abs(term.scale));
      field.is_diagonal |= term.test == term.trial && term.test_derivative == term.trial_derivative;
      field.is_second_order &= term.test_derivative > 0 && term.trial_derivative > 0;
    }
    fields_.clear();
    no_diagonal_ = 0;
    for (const bool diagonal : {true, false}) {
      for (const Field& field : all) {
        if (field.scale == 0 || field.is_diagonal != diagonal) continue;
        fields_.push_inline(field);
        if (diagonal && field.is_second_order) no_diagonal_ = std::numeric_limits<double>::max();
      }
    }
  }

  [[gnu::noinline]] void list_probes() {
    along_z_.clear();
    const Range line = cells_[2];
    for (Index cell = line.begin; cell < line.end; ++cell) {
      const Difference& own = difference(2, cell);
      if (own.count == 0 || intersect(own.cells, line) != own.cells) continue;
      along_z_.push_inline({&own, cell,
                            mask_of({own.cells.begin - line.begin, own.cells.end - line.begin}),
                            first_point(own.cells.begin) + own.skipped});
    }
  }

  void check_along_z(const MultiIndex<2>& place, const FieldLine& line) {
    const Index area =
        Index{pass_->tables[0]->points(place[0])} * pass_->tables[1]->points(place[1]);
    const Index stride = first_point(cells_[2].end) + lanes;
    double* means = scratch_.reserve(std::ssize(fields_) * stride);
    for (Index b = 0; b < bundles_->size(); ++b) {
      const Bundle& bundle = (*bundles_)[b];
      if ((line.cells & bundle.mask) == 0) continue;
      double* to = means + first_point(bundle.cells.begin);
      for (const Field& field : fields_) {
        const double* from = line.values + field.slot * line.slot_stride + line.starts[b];
        for (Index v = 0; v < bundle.width; v += lanes)
          store(to + v, average(from + v, area, bundle.width));
        to += stride;
      }
    }
    for (const Probe& probe : along_z_) {
      if ((line.cells & probe.cells) != probe.cells) continue;
      const double* values = means + probe.first_point;
      double diagonal = no_diagonal_;
      double excess = 0;
      for (const Field& field : fields_) {
        Tally<double> tally;
        int k = 0;
        for (; k < Difference::fewest_points; ++k) tally.add(probe.own->weights[k], values[k]);
        for (; k < probe.own->count; ++k) tally.add(probe.own->weights[k], values[k]);
        excess = greater(excess, tally.excess(field, diagonal));
        values += stride;
      }
      if (excess > 0) report({place[0], place[1], probe.cell}, 2);
    }
  }

  void check_across(int d, const MultiIndex<2>& centre, Lines lines) {
    const Difference& own = difference(d, centre[d]);
    if (intersect(own.cells, cells_[d]) != own.cells) return;
    std::array<FieldLine, 3> members;
    CellMask cells = ~CellMask{0};
    MultiIndex<2> place = centre;
    for (place[d] = own.cells.end - 1; place[d] >= own.cells.begin && cells != 0; --place[d])
      cells &= (members[place[d] - own.cells.begin] = lines(place)).cells;

    const Index averaged = pass_->tables[1 - d]->points(centre[1 - d]);
    while (cells != 0) {
      const Index b = bundles_->first_in(cells);
      const Bundle& bundle = (*bundles_)[b];
      std::array<Layer, Difference::most_points> layers;
      for (int k = 0, member = 0, point = own.skipped; k < own.count; ++member, point = 0) {
        const FieldLine& line = members[member];
        const int points = pass_->tables[d]->points(own.cells.begin + member);
        const Index x_step = (d == 0 ? averaged : points) * bundle.width;
        for (; point < points && k < own.count; ++point) {
          layers[k++] = {line.values + line.starts[b] + point * (d == 0 ? x_step : bundle.width),
                         line.slot_stride, d == 0 ? bundle.width : x_step};
        }
      }
      if (const double* excess = excess_of(own, layers.data(), averaged, bundle.width))
        report_positive(excess, bundle, cells, centre, d);
      cells &= ~bundle.mask;
    }
  }

  /// By point along z. Null if none is positive.
  [[nodiscard]] const double* excess_of(const Difference& own, const Layer* layers, Index averaged,
                                        Index width) {
    double* excess = scratch_.reserve(2 * width);
    double* diagonals = excess + width;
    for (Index v = 0; v < width; v += lanes) {
      store(excess + v, Pack{});
      store(diagonals + v, Pack{} + no_diagonal_);
    }
    Pack worst{};
    const auto judge = [&](auto points, auto across) {
      for (const Field& field : fields_) {
        const double* from[Difference::most_points];
        for (int k = 0; k < points; ++k)
          from[k] = layers[k].values + field.slot * layers[k].slot_stride;
        for (Index v = 0; v < width; v += lanes) {
          Tally<Pack> tally;
          for (int k = 0; k < points; ++k)
            tally.add(own.weights[k], average(from[k] + v, across, layers[k].step));
          Pack diagonal = load(diagonals + v);
          const Pack value = tally.excess(field, diagonal);
          store(diagonals + v, diagonal);
          store(excess + v, greater(value, load(excess + v)));
          worst = greater(worst, value);
        }
      }
    };
    with_usual_sizes(own.count, averaged, judge);
    for (int lane = 0; lane < lanes; ++lane) {
      if (worst[lane] > 0) return excess;
    }
    return nullptr;
  }

  /// Calls work(points, averaged), with constants for the sizes that nearly all cells have.
  template <class Work>
  [[gnu::always_inline]] static void with_usual_sizes(int points, Index averaged,
                                                      const Work& work) {
    constexpr std::integral_constant<int, Difference::fewest_points> usual;
    if (points == usual && averaged == 1) return work(usual, std::integral_constant<Index, 1>());
    if (points == usual && averaged == 2) return work(usual, std::integral_constant<Index, 2>());
    if (points == usual && averaged == 3) return work(usual, std::integral_constant<Index, 3>());
    work(points, averaged);
  }

  [[nodiscard, gnu::always_inline]] static Pack average(const double* values, Index count,
                                                        Index step) {
    Pack sum = load(values);
    for (Index i = 1; i < count; ++i) sum += shares[i] * load(values + i * step);
    return sum;
  }

  [[gnu::noinline]] void report_positive(const double* excess, const Bundle& bundle, CellMask cells,
                                         const MultiIndex<2>& centre, int d) {
    for (Index cell = bundle.cells.begin; cell < bundle.cells.end; ++cell) {
      const int points = pass_->tables[2]->points(cell);
      if ((cells >> (cell - cells_[2].begin) & 1U) != 0 &&
          *std::max_element(excess, excess + points) > 0)
        report({centre[0], centre[1], cell}, d);
      excess += points;
    }
  }

  /// It counts only if one of the pass's test functions covers the whole difference. Any sweep of
  /// that function's rows meets it, so the result does not depend on how threads share the rows.
  [[gnu::noinline]] void report(const Index3& cell, int d) {
    const Topology& topology = *pass_->topology;
    const Range cells = difference(d, cell[d]).cells;
    const List<Index>& first = topology.directions[d].first;
    IndexBox<3> functions = topology.functions_on(cell);
    functions[d] = {first[cells.end - 1], first[cells.begin] + topology.orders[d]};
    if (!pass_->tests->has_any(functions)) return;
    found.push_inline(cell);
    if (pass_->alarm != nullptr) *pass_->alarm = true;
  }

  const Pass* pass_ = nullptr;
  IndexBox<3> cells_;
  const Bundles* bundles_ = nullptr;
  List<Field> fields_;      // those on the diagonal first
  double no_diagonal_ = 0;  // what the least diagonal field starts as
  List<Probe> along_z_;
  Buffer scratch_;
};

}  // namespace cutspline::detail
