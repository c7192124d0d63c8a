#pragma once

#include <algorithm>
#include <array>

#include "cutspline/core/buffer.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/core/small_product.hpp"
#include "cutspline/domain/topology.hpp"
#include "cutspline/forms/integrand.hpp"
#include "cutspline/geometry/cell_rule.hpp"

namespace cutspline::detail {

/// ∫ field · Π_d t_d^k_d (1 - t_d)^(n_d - 1 - k_d) over part of a cell, for each slot of an
/// integrand, as [slot][k_0][k_1][k_2]. It sums along lines, then over the lines of a plane, then
/// over planes. All powers and weights are positive, so a sliver's moments keep their digits.
template <int Dim>
class MomentIntegrator {
 public:
  /// Starts a cell: zeroes `moments`, to which the other functions add.
  void start(const Box<Dim>& cell, const Index3& sizes, const Integrand& integrand,
             double* moments) {
    for (int axis = 0; axis < Dim; ++axis) {
      lower_[axis + skipped] = cell.lower[axis];
      upper_[axis + skipped] = cell.upper[axis];
    }
    sizes_ = sizes;
    integrand_ = &integrand;
    slots_ = integrand.slots();
    moments_ = moments;
    std::fill_n(moments, slots_ * product(sizes), 0.0);
  }

  /// With `order` Gauss points on each segment.
  void add_volume(const VolumeRule<Dim>& rule, int order) {
    const List<Segment<Dim>>& all = rule.segments;
    for (Index begin = 0, end = 0; begin < std::ssize(all); begin = end) {
      const Index limit = std::min(begin + chunk, std::ssize(all));
      while (end < limit && all[end].axis == all[begin].axis) ++end;
      load_lines(end - begin, [&](Index s, auto&& line) {
        const Segment<Dim>& segment = all[begin + s];
        line(segment.start, segment.weight * (segment.end - segment.start[segment.axis]));
        ends_[s] = segment.end;
      });
      add_lines(all[begin].axis + skipped, gauss_rule(order), {});
    }
    add_points(rule.points, [](Index, Index) { return PointBatch{}; });
  }

  void add_surface(const List<SurfacePoint<Dim>>& points, const List<double>& inverse_lengths) {
    add_points(points, [&](Index begin, Index count) {
      for (Index s = 0; s < padded(count); ++s) {
        const Index i = begin + std::min(s, count - 1);
        for (int axis = 0; axis < Dim; ++axis) normals_[axis][s] = points[i].normal[axis];
        inverse_lengths_[s] = inverse_lengths[i];
      }
      return PointBatch{0,
                        {},
                        {normals_[0].data(), normals_[1].data(), normals_[2].data()},
                        inverse_lengths_.data()};
    });
  }

 private:
  static constexpr int skipped = 3 - Dim;
  static constexpr Index chunk = 128;
  static constexpr Index planes_at_once = 16;
  static constexpr int max_size = 2 * max_degree + 1;
  using Column = std::array<double, chunk>;

  /// A point is a line of no length.
  template <class Item, class Extras>
  void add_points(const List<Item>& points, Extras&& extras) {
    for (Index begin = 0; begin < std::ssize(points); begin += chunk) {
      const Index count = std::min(chunk, std::ssize(points) - begin);
      load_lines(count, [&](Index s, auto&& line) {
        line(points[begin + s].position, points[begin + s].weight);
      });
      const int inner = repeats(2) <= repeats(1) ? 2 : 1;
      ends_ = starts_[inner];
      add_lines(inner, gauss_rule(1), extras(begin, count));
    }
  }

  /// The last pack is filled up with weightless copies, so fields are never asked outside.
  template <class Give>
  void load_lines(Index count, Give&& give) {
    count_ = count;
    for (Index s = 0; s < count; ++s) {
      give(s, [&](const Point<Dim>& start, double weight) {
        for (int axis = 0; axis < Dim; ++axis) starts_[axis + skipped][s] = start[axis];
        weights_[s] = weight;
      });
    }
    for (Index s = count; s < padded(count); ++s) {
      for (Column& column : starts_) column[s] = column[count - 1];
      ends_[s] = ends_[count - 1];
      weights_[s] = 0;
    }
  }

  [[nodiscard]] Index repeats(int d) const {
    Index count = 0;
    for (Index s = 1; s < count_; ++s) count += starts_[d][s] == starts_[d][s - 1] ? 1 : 0;
    return count;
  }

  /// Calls use(k, factor · t^k rest^(size - 1 - k)).
  template <class Use>
  [[gnu::always_inline]] static void powers(Pack t, Pack rest, Pack factor, Index size, Use&& use) {
    Pack rising[max_size];
    rising[0] = factor;
    for (Index k = 1; k < size; ++k) rising[k] = rising[k - 1] * t;
    Pack falling = Pack{} + 1.0;
    for (Index k = size - 1; k >= 0; --k, falling *= rest) use(k, rising[k] * falling);
  }

  /// [k][line]
  const double* powers_across(int d, Buffer& buffer) const {
    double* table = buffer.reserve(sizes_[d] * chunk);
    const double scale = 1 / (upper_[d] - lower_[d]);
    for (Index s = 0; s < count_; s += lanes) {
      const Pack x = load(&starts_[d][s]);
      powers((x - lower_[d]) * scale, (upper_[d] - x) * scale, Pack{} + 1.0, sizes_[d],
             [&](Index k, Pack value) { store(table + k * chunk + s, value); });
    }
    return table;
  }

  /// [slot][point on the line][line]
  const double* evaluate_fields(int inner, const GaussRule& gauss, PointBatch batch) {
    const Index stride = padded(count_);
    batch.count = std::ssize(gauss.points) * stride;
    double* positions = positions_.reserve(Dim * batch.count);
    for (int d = skipped; d < 3 && integrand_->fields > 0; ++d) {
      batch.position[d - skipped] = positions;
      for (const double t : gauss.points) {
        for (Index s = 0; s < stride; s += lanes, positions += lanes) {
          const Pack start = load(&starts_[d][s]);
          store(positions, d == inner ? start + t * (load(&ends_[s]) - start) : start);
        }
      }
    }
    double* fields = fields_.reserve(slots_ * batch.count);
    integrand_->evaluate(batch, fields);
    return fields;
  }

  /// [slot][k][line]
  const double* sum_along(int inner, const GaussRule& gauss, const double* fields) {
    const Index order = std::ssize(gauss.points);
    const Index size = sizes_[inner];
    const double scale = 1 / (upper_[inner] - lower_[inner]);
    double* sums = line_sums_.reserve(slots_ * size * chunk);
    for (Index s = 0; s < count_; s += lanes) {
      const Pack start = load(&starts_[inner][s]);
      const Pack end = load(&ends_[s]);
      for (Index g = 0; g < order; ++g) {
        const Pack t = (start - lower_[inner] + (end - start) * gauss.points[g]) * scale;
        const Pack rest =
            (upper_[inner] - end + (end - start) * gauss.points[order - 1 - g]) * scale;
        for (Index slot = 0; slot < slots_; ++slot) {
          const Pack field = load(fields + (slot * order + g) * padded(count_) + s);
          double* to = sums + slot * size * chunk + s;
          powers(t, rest, field * load(&weights_[s]) * gauss.weights[g], size,
                 [&](Index k, Pack value) {
                   store(to + k * chunk, g == 0 ? value : load(to + k * chunk) + value);
                 });
        }
      }
    }
    return sums;
  }

  void add_lines(int inner, const GaussRule& gauss, const PointBatch& extras) {
    int outer = inner == 0 ? 1 : 0;
    if (repeats(3 - inner - outer) > repeats(outer)) outer = 3 - inner - outer;
    const int middle = 3 - inner - outer;
    const double* lines = sum_along(inner, gauss, evaluate_fields(inner, gauss, extras));

    const Index width = padded(sizes_[middle]);
    const double* across = powers_across(middle, powers_);
    double* by_line = by_line_.reserve(chunk * width);
    for (Index k = 0; k < sizes_[middle]; ++k) {
      for (Index s = 0; s < count_; ++s) by_line[s * width + k] = across[k * chunk + s];
    }
    across = powers_across(outer, powers_);

    const Index rows = slots_ * sizes_[inner];
    double* planes = planes_.reserve(planes_at_once * rows * width);
    double* sums = sums_.reserve(sizes_[outer] * rows * width);
    std::array<double, planes_at_once * max_size> factors;
    for (Index begin = 0; begin < count_;) {
      const bool add = begin > 0;
      Index held = 0;
      for (Index end = begin; held < planes_at_once && begin < count_; ++held, begin = end) {
        while (end < count_ && starts_[outer][end] == starts_[outer][begin]) ++end;
        SmallProduct{.out = {planes + held * rows * width, rows, width, width},
                     .factors = {lines + begin, rows, end - begin, chunk},
                     .in = {by_line + begin * width, end - begin, width, width}}
            .run();
        for (Index k = 0; k < sizes_[outer]; ++k) {
          factors[k * planes_at_once + held] = across[k * chunk + begin];
        }
      }
      SmallProduct{.out = {sums, sizes_[outer], rows * width, rows * width},
                   .factors = {factors.data(), sizes_[outer], held, planes_at_once},
                   .in = {planes, held, rows * width, rows * width},
                   .add = add}
          .run();
    }

    const Index3 strides{sizes_[1] * sizes_[2], sizes_[2], 1};
    for (Index o = 0; o < sizes_[outer]; ++o) {
      for (Index slot = 0; slot < slots_; ++slot) {
        double* to = moments_ + slot * product(sizes_) + o * strides[outer];
        for (Index i = 0; i < sizes_[inner]; ++i, sums += width, to += strides[inner]) {
          for (Index m = 0; m < sizes_[middle]; ++m) to[m * strides[middle]] += sums[m];
        }
      }
    }
  }

  std::array<double, 3> lower_{0, 0, 0};
  std::array<double, 3> upper_{1, 1, 1};
  Index3 sizes_{};
  const Integrand* integrand_ = nullptr;
  Index slots_ = 0;
  double* moments_ = nullptr;

  Index count_ = 0;
  std::array<Column, 3> starts_{};
  Column ends_{};
  Column weights_{};
  std::array<Column, 3> normals_{};
  Column inverse_lengths_{};
  Buffer positions_, fields_, line_sums_, powers_, by_line_, planes_, sums_;
};

}  // namespace cutspline::detail
