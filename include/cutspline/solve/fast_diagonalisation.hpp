#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "cutspline/constraints/extraction.hpp"
#include "cutspline/core/buffer.hpp"
#include "cutspline/core/key_table.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/core/parallel.hpp"
#include "cutspline/core/small_product.hpp"
#include "cutspline/rules/line_rule.hpp"
#include "cutspline/solve/line_modes.hpp"

namespace cutspline::detail {

/// Fast diagonalisation: the exact inverse, for each component, of m u − Σ a_d ∂²u/∂x_d² on the
/// uncut box, with m and a_d measured from the operator so that it serves any form.
class FastDiagonalisation {
 public:
  /// `regular` marks the functions whose rows the boundary leaves alone.
  FastDiagonalisation(const Extraction& extraction, const List<std::uint8_t>& regular,
                      const Operator& matrix)
      : extraction_(extraction), topology_(extraction.topology), parts_(extraction.components) {
    for (int d = 0; d < 3; ++d) {
      lines_[d] = line_matrices(topology_.directions[d]);
      sizes_[d] = d < topology_.direction_of(0) ? 1 : padded(topology_.function_counts[d]);
    }
    for (int d = -1; d < 3; ++d) {
      if (d < 0 || sizes_[d] > 1) measure(d, regular, matrix);
    }
  }

  /// False if the operator is not like a positive one of this kind.
  [[nodiscard]] bool is_usable() const {
    for (const Part& part : parts_) {
      const double stiffness = part.stiffness[0] + part.stiffness[1] + part.stiffness[2];
      if (!(std::max(part.mass, stiffness) > 0)) return false;
    }
    return true;
  }

  /// The model operator's diagonal entry.
  [[nodiscard]] double diagonal(const Index3& function, Index component) const {
    const Part& part = parts_[component];
    double mass = 1;
    double sum = part.mass;
    for (int d = 0; d < 3; ++d) {
      mass *= lines_[d].mass(function[d], function[d]);
      sum += part.stiffness[d] * lines_[d].stiffness(function[d], function[d]) /
             lines_[d].mass(function[d], function[d]);
    }
    return mass * sum;
  }

  void prepare() {
    for (int c = 0; c < extraction_.components; ++c) {
      IndexBox<3> free = whole_box(topology_.function_counts);
      for (const FaceCondition& condition : extraction_.conditions) {
        if (!has_bit(condition.components, c)) continue;
        const int d = topology_.direction_of(condition.face.axis);
        if (condition.face.side == Side::lower) free[d].begin = 1;
        if (condition.face.side == Side::upper) free[d].end = topology_.function_counts[d] - 1;
      }
      Part& part = parts_[c];
      for (int d = 0; d < 3; ++d) {
        int twin = 0;
        while (topology_.directions[twin].basis != topology_.directions[d].basis) ++twin;
        part.modes[d] = &modes_.at(key_of(twin, free[d].begin, free[d].end).data(),
                                   [&] { return LineModes(lines_[d], free[d], sizes_[d]); });
        // A box that nothing holds has a constant mode; give it the stiffness of the next one.
        if (free == whole_box(topology_.function_counts) && sizes_[d] > 1) {
          const double length = topology_.directions[d].basis.knots().back() -
                                topology_.directions[d].basis.knots().front();
          part.mass += part.stiffness[d] / (length * length);
        }
      }
    }
    for (Index unknown = 0; unknown < extraction_.size(); ++unknown) {
      parts_[extraction_.free_rows[unknown] % extraction_.components].places.emplace_back(
          unknown, flatten(extraction_.function_of(unknown), sizes_));
    }
  }

  /// z = F r, on the unknowns. A function's copies share its place in the box.
  void apply(const double* r, double* z) const {
    std::array<Buffer, 2> buffers;
    const Index size = product(sizes_);
    for (const Part& part : parts_) {
      double* values = buffers[0].zeros(size);
      double* spare = buffers[1].reserve(size);
      for (const auto& [unknown, place] : part.places) values[place] += r[unknown];
      transform(part, false, values, spare);
      const auto& [x, y, w] = part.modes;
      double* value = values;
      for (Index k = 0; k < sizes_[2]; ++k) {
        for (Index j = 0; j < sizes_[1]; ++j) {
          const double rest = part.mass + part.stiffness[2] * w->eigenvalues[k] +
                              part.stiffness[1] * y->eigenvalues[j];
          for (const double along : x->eigenvalues) *value++ /= rest + part.stiffness[0] * along;
        }
      }
      transform(part, true, values, spare);
      for (const auto& [unknown, place] : part.places) z[unknown] = values[place];
    }
  }

 private:
  struct Part {
    double mass = 0;
    std::array<double, 3> stiffness{};
    std::array<const LineModes*, 3> modes{};
    List<std::pair<Index, Index>> places;
  };

  /// A Rayleigh quotient over the regular rows, for a wave along d or, with -1, a constant.
  void measure(int d, const List<std::uint8_t>& regular, const Operator& matrix) {
    const int components = extraction_.components;
    std::array<List<double>, 3> wave, mass, stiffness;
    for (int e = 0; e < 3; ++e) {
      const Index n = topology_.function_counts[e];
      for (Index i = 0; i < n; ++i) wave[e].push_back(e == d && i / 2 % 2 == 1 ? -1 : 1);
      if (e == d && n == 2) wave[e][1] = -1;
      mass[e] = lines_[e].mass.times(wave[e]);
      stiffness[e] = lines_[e].stiffness.times(wave[e]);
    }
    List<double> x(extraction_.rows());
    List<double> y(extraction_.rows());
    const int along = std::max(d, 0);
    for (Index row = 0; row < std::ssize(x); ++row) {
      x[row] = wave[along][topology_.function_at(row / components)[along]];
    }
    matrix.apply(x.data(), y.data(), nullptr);
    for (int c = 0; c < components; ++c) {
      double found = 0;
      double expected = 0;
      for (Index number = 0; number < topology_.size(); ++number) {
        if (regular[number] == 0) continue;
        const Index3 f = topology_.function_at(number);
        const double sign = x[number * components + c];
        const double across =
            mass[(along + 1) % 3][f[(along + 1) % 3]] * mass[(along + 2) % 3][f[(along + 2) % 3]];
        const double volume = across * mass[along][f[along]];
        found += sign * (y[number * components + c] - parts_[c].mass * volume);
        expected += sign * (d < 0 ? volume : across * stiffness[d][f[d]]);
      }
      (d < 0 ? parts_[c].mass : parts_[c].stiffness[d]) =
          expected > 0 ? std::max(found / expected, 0.0) : 0;
    }
  }

  /// Each step multiplies the slowest index and makes it the fastest.
  [[gnu::noinline]] void transform(const Part& part, bool back, double*& values,
                                   double*& spare) const {
    for (int d = 2; d >= 0 && sizes_[d] > 1; --d) {
      const Index n = sizes_[d];
      const Index rest = product(sizes_) / n;
      const double* matrix = (back ? part.modes[d]->transposed : part.modes[d]->vectors).data();
      parallel_chunks(rest, std::max<Index>(64, (1 << 20) / (n * n)), [&](Index begin, Index end) {
        for (Index k = 0; k < n; k += 128) {
          const Index depth = std::min<Index>(128, n - k);
          SmallProduct{.out = {spare + begin * n, end - begin, n, n},
                       .factors = {values + k * rest + begin, end - begin, depth, 1, rest},
                       .in = {matrix + k * n, depth, n, n},
                       .add = k > 0}
              .run();
        }
      });
      std::swap(values, spare);
    }
  }

  const Extraction& extraction_;
  const Topology& topology_;
  Index3 sizes_{};
  std::array<LineMatrices, 3> lines_;
  Cache<LineModes> modes_{3};
  List<Part> parts_;
};

}  // namespace cutspline::detail
